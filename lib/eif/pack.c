#include "eif/pack.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "core/memory.h"
#include "eif/pump.h"

struct bs_eif_packer {
	struct bs_output *out;
	struct bs_eif_pump *pump;
	struct bs_eif_header header;
	enum bs_eif_type types[BS_EIF_MAX_SECTIONS];
	uint16_t flags[BS_EIF_MAX_SECTIONS];
	uint32_t crcs[BS_EIF_MAX_SECTIONS]; /* of each section's data; the headers come later */
	uint64_t size;
	const uint8_t *lent;
};

/* Holds the place of a header. */
static int put_zeros(struct bs_eif_packer *p, size_t len, struct bs_error *e)
{
	uint8_t *space;
	size_t room;

	bs_eif_pump_begin(p->pump, BS_EIF_INVALID);
	space = bs_eif_pump_space(p->pump, &room, e);
	if (space == NULL)
		return -1;
	memset(space, 0, len);
	bs_eif_pump_advance(p->pump, len);
	p->size += len;
	return 0;
}

struct bs_eif_packer *bs_eif_packer_new(struct bs_output *out, const struct bs_eif_header *header,
                                        struct bs_error *e)
{
	struct bs_eif_packer *p = bs_alloc(1, sizeof(*p), e);

	if (p == NULL)
		return NULL;
	p->out = out;
	p->header = (struct bs_eif_header){
		.version = header->version,
		.flags = header->flags,
		.default_mem = header->default_mem,
		.default_cpus = header->default_cpus,
		.reserved = header->reserved,
		.unused = header->unused,
	};
	p->pump = bs_eif_pump_new(true, out, e);
	if (p->pump == NULL || put_zeros(p, BS_EIF_HEADER_SIZE, e) < 0) {
		bs_eif_packer_free(p);
		return NULL;
	}
	return p;
}

int bs_eif_packer_begin(struct bs_eif_packer *p, enum bs_eif_type type, struct bs_error *e)
{
	size_t index = p->header.count;

	if (index == BS_EIF_MAX_SECTIONS)
		return BS_FAIL(e,
		               "no room for a %s: an image holds at most %d sections; "
		               "join some ramdisks",
		               bs_eif_type_name(type), BS_EIF_MAX_SECTIONS);
	p->header.count++;
	p->header.offsets[index] = p->size;
	p->types[index] = type;
	if (put_zeros(p, BS_EIF_SECTION_HEADER_SIZE, e) < 0)
		return -1;
	bs_eif_pump_begin(p->pump, type);
	return 0;
}

void bs_eif_packer_flag(struct bs_eif_packer *p, uint16_t flags)
{
	p->flags[p->header.count - 1] = flags;
}

uint8_t *bs_eif_packer_space(struct bs_eif_packer *p, size_t *room, struct bs_error *e)
{
	uint8_t *space = bs_eif_pump_space(p->pump, room, e);

	p->lent = space;
	return space;
}

void bs_eif_packer_advance(struct bs_eif_packer *p, size_t len)
{
	size_t index = p->header.count - 1U;

	if (p->out != NULL)
		p->crcs[index] = bs_eif_crc(p->crcs[index], p->lent, len);
	p->header.sizes[index] += len;
	p->size += len;
	p->lent += len;
	bs_eif_pump_advance(p->pump, len);
}

int bs_eif_packer_write(struct bs_eif_packer *p, const void *data, size_t len, struct bs_error *e)
{
	for (size_t done = 0, room; done < len; done += room) {
		uint8_t *space = bs_eif_packer_space(p, &room, e);

		if (space == NULL)
			return -1;
		if (room > len - done)
			room = len - done;
		memcpy(space, (const uint8_t *)data + done, room);
		bs_eif_packer_advance(p, room);
	}
	return 0;
}

int bs_eif_packer_read(struct bs_eif_packer *p, struct bs_input *in, struct bs_span *block,
                       struct bs_error *e)
{
	size_t room;
	uint8_t *space = bs_eif_packer_space(p, &room, e);
	ssize_t got = space != NULL ? bs_input_read(in, space, room, e) : -1;

	if (got < 0)
		return -1;
	bs_eif_packer_advance(p, (size_t)got);
	*block = (struct bs_span){ space, (size_t)got };
	bs_progress(e, "packing", p->header.sizes[p->header.count - 1],
	            in->seekable ? in->size : 0);
	return 0;
}

uint64_t bs_eif_packer_size(const struct bs_eif_packer *p)
{
	return p->size;
}

int bs_eif_packer_section(struct bs_eif_packer *p, enum bs_eif_type type, struct bs_span data,
                          struct bs_error *e)
{
	if (bs_eif_packer_begin(p, type, e) < 0)
		return -1;
	return bs_eif_packer_write(p, data.data, data.len, e);
}

static int sign(struct bs_eif_packer *p, struct bs_eif_signer *signer,
                struct bs_eif_measurements *m, struct bs_error *e)
{
	struct bs_buf section = { .err = e };
	int result;

	if (bs_eif_packer_begin(p, BS_EIF_SIGNATURE, e) < 0)
		return -1;
	result = bs_eif_signer_section(signer, m, &section, e);
	if (result == 0)
		result = bs_eif_packer_write(p, section.data, section.len, e);
	bs_buf_free(&section);
	return result;
}

static int write_headers(struct bs_eif_packer *p, struct bs_error *e)
{
	struct bs_buf header = { .err = e }, local = { .err = e };
	uint32_t crc = 0;

	bs_eif_header_encode(&header, &p->header);
	if (!bs_failed(e))
		crc = bs_eif_crc(crc, header.data, BS_EIF_CRC_OFFSET);
	for (size_t i = 0; i < p->header.count && !bs_failed(e); i++) {
		struct bs_eif_section section = { .type = (uint16_t)p->types[i],
			                          .flags = p->flags[i],
			                          .size = p->header.sizes[i] };

		local.len = 0;
		bs_eif_section_encode(&local, &section);
		crc = bs_eif_crc(crc, local.data, local.len);
		crc = (uint32_t)crc32_combine(crc, p->crcs[i], (z_off_t)section.size);
		bs_output_patch(p->out, p->header.offsets[i], local.data, local.len, e);
	}
	bs_patch_be(&header, BS_EIF_CRC_OFFSET, crc, 4);
	if (!bs_failed(e))
		bs_output_patch(p->out, 0, header.data, header.len, e);
	bs_buf_free(&header);
	bs_buf_free(&local);
	return bs_failed(e) ? -1 : 0;
}

int bs_eif_packer_finish(struct bs_eif_packer *p, struct bs_eif_signer *signer,
                         struct bs_eif_measurements *m, struct bs_error *e)
{
	int result;

	*m = (struct bs_eif_measurements){ 0 };
	if (bs_eif_pump_measure(p->pump, m, e) < 0)
		return -1;
	if (signer != NULL && (result = sign(p, signer, m, e)) != 0)
		return result;
	if (bs_eif_pump_drain(p->pump, e) < 0)
		return -1;
	return p->out != NULL ? write_headers(p, e) : 0;
}

void bs_eif_packer_free(struct bs_eif_packer *p)
{
	if (p == NULL)
		return;
	bs_eif_pump_free(p->pump);
	free(p);
}
