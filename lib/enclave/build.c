#include "enclave/build.h"

#include <stdlib.h>
#include <string.h>

#include "core/escape.h"
#include "eif/memory.h"
#include "enclave/kernel/start.h"
#include "enclave/pack.h"
#include "ramdisk/squashfs/format.h"

/* A larger first ramdisk is packed without being looked into. */
#define BOOTSTRAP_SCAN_MAX ((uint64_t)128 << 20)
#define SAVING_WORTH_A_NOTE_MIB 1024

struct build {
	struct bs_enclave_job *job;
	struct bs_container *image;
	enum bs_arch arch;
	struct bs_boot_parts parts;
	struct bs_inventory inventory;
	struct bs_eif_packer *packer;
	struct bs_eif_load load; /* of the ramdisks so far */
};

static int open_image(struct build *b, struct bs_error *e)
{
	struct bs_container_spec *spec = &b->job->ramdisk.container;
	const struct bs_container_info *info;
	int arch;

	b->parts.kernel.package.for_root_image = b->job->ramdisk.options.squashfs;
	spec->preferred = bs_arch_names[BS_ARCH_COUNT + bs_boot_parts_open(&b->parts, e)];
	b->image = bs_failed(e) ? NULL : bs_container_open(spec, e);
	if (b->image == NULL)
		return -1;
	info = bs_container_info(b->image);
	arch = info->architecture != NULL ? bs_arch_find(info->architecture) : BS_ARCH_X86_64;
	if (arch < 0)
		return BS_FAIL(e, "%s: the image is for %s, but enclaves run on amd64 and arm64",
		               info->source, info->architecture);
	b->arch = (enum bs_arch)arch;
	return 0;
}

/* The members of `docker inspect` that the image itself determines. */
static json_t *docker_info(const struct bs_container_info *info, const char *name,
                           struct bs_error *e)
{
	static const char *const copied[][2] = {
		{ "Architecture", "architecture" },
		{ "Config", "config" },
		{ "Created", "created" },
		{ "Os", "os" },
	};
	json_t *object;

	if (info->id == NULL)
		return NULL;
	object = json_object();
	bs_json_set(object, "Id", bs_json_text(info->id), e);
	if (name != NULL)
		bs_json_set(object, "RepoTags", json_pack("[o]", bs_json_text(name)), e);
	for (size_t i = 0; i < BS_COUNT(copied); i++) {
		json_t *value = json_object_get(info->config, copied[i][1]);

		if (value != NULL)
			bs_json_set(object, copied[i][0], json_incref(value), e);
	}
	return object;
}

/* "registry:5000/app" from "registry:5000/app:1.2" or "registry:5000/app@sha256:HEX". */
static char *without_tag(const char *name, struct bs_error *e)
{
	const char *last = bs_path_base(name);

	return bs_format(e, "%.*s%.*s", (int)(last - name), name, (int)strcspn(last, ":@"), last);
}

static int pack_metadata(struct build *b, struct bs_error *e)
{
	const struct bs_container_info *info = bs_container_info(b->image);
	const char *asked_for = b->job->ramdisk.container.name;
	const char *reference = asked_for != NULL ? asked_for : info->name;
	char *name = without_tag(reference != NULL ? reference : "enclave", e);
	json_t *inspected = docker_info(info, reference, e);
	struct bs_eif_metadata metadata = b->job->metadata;
	const struct bs_eif_kconfig *config = &b->parts.kernel.config;
	struct bs_buf section = { .err = e };

	metadata.docker_info = inspected;
	if (metadata.name == NULL)
		metadata.name = name;
	if (metadata.version == NULL && info->id != NULL)
		metadata.version = info->id + strlen("sha256:");
	if (config->os[0] != '\0') {
		metadata.os = config->os;
		metadata.kernel_version = config->version;
	}
	if (!bs_failed(e) && bs_eif_metadata_encode(&section, &metadata, e) == 0)
		bs_eif_packer_section(b->packer, BS_EIF_METADATA, bs_span_of_buf(&section), e);
	bs_buf_free(&section);
	json_decref(inspected);
	free(name);
	return bs_failed(e) ? -1 : 0;
}

static int write_to_packer(void *build, const void *data, size_t len, struct bs_error *e)
{
	struct build *b = build;

	b->inventory.size += len;
	return bs_eif_packer_write(b->packer, data, len, e);
}

/* Reads straight into the blocks that the hashing threads take, which saves a copy. */
static int copy_to_packer(void *build, const struct bs_input *in, uint64_t offset, uint64_t len,
                          struct bs_error *e)
{
	struct build *b = build;

	b->inventory.size += len;
	while (len > 0) {
		size_t room;
		uint8_t *space = bs_eif_packer_space(b->packer, &room, e);

		if (space == NULL)
			return -1;
		if (room > len)
			room = (size_t)len;
		if (bs_input_pread(in, space, room, offset, e) < 0)
			return -1;
		bs_eif_packer_advance(b->packer, room);
		offset += room;
		len -= room;
	}
	return 0;
}

static int pack_ramdisk(struct build *b, struct bs_ramdisk *ramdisk,
                        struct bs_compression compression, struct bs_error *e)
{
	const struct bs_drain stream = {
		.write = write_to_packer,
		.copy = copy_to_packer,
		.context = b,
	};

	if (bs_failed(e) || bs_eif_packer_begin(b->packer, BS_EIF_RAMDISK, e) < 0)
		return -1;
	b->load.entries += bs_ramdisk_entries(ramdisk);
	b->load.memory += bs_ramdisk_memory(ramdisk);
	return bs_ramdisk_write(ramdisk, compression, &stream, e);
}

/* The kernel and the init need nothing from the application's ramdisk, so only this is scanned. */
static void take_inventory(struct build *b, struct bs_ramdisk *bootstrap, struct bs_error *e)
{
	struct bs_buf archive = { .err = e };
	struct bs_span rest;
	const struct bs_drain drain = bs_drain_to_buf(&archive);
	const struct bs_scan_input input = { "the first ramdisk", 0, bs_source_of_span(&rest) };
	struct bs_scan_result result;

	if (bs_ramdisk_size(bootstrap) <= BOOTSTRAP_SCAN_MAX &&
	    bs_ramdisk_write(bootstrap, (struct bs_compression){ 0 }, &drain, e) == 0) {
		rest = bs_span_of_buf(&archive);
		bs_inventory_scan(&b->inventory, b->parts.cmdline, &input, NULL, NULL, &result, e);
	}
	if (strcmp(b->inventory.init_path, "init") == 0)
		b->inventory.init = b->parts.init;
	else if (strncmp(b->inventory.init_path, "rootfs/", strlen("rootfs/")) == 0)
		b->inventory.complete = false;
	bs_buf_free(&archive);
}

static int pack_bootstrap(struct build *b, struct bs_error *e)
{
	struct bs_ramdisk *ramdisk = bs_ramdisk_bootstrap(&b->parts.bootstrap, e);

	if (ramdisk != NULL)
		take_inventory(b, ramdisk, e);
	pack_ramdisk(b, ramdisk, (struct bs_compression){ 0 }, e);
	bs_ramdisk_free(ramdisk);
	return bs_failed(e) ? -1 : 0;
}

/* `size` and `load` are those of the image without the application. */
static void suggest_root_image(const struct build *b, const struct bs_ramdisk *application,
                               uint64_t size, struct bs_eif_load load, const struct bs_error *e)
{
	const struct bs_span cmdline = b->parts.cmdline;
	const uint64_t now = bs_eif_memory_mib(bs_eif_packer_size(b->packer), b->load, cmdline);
	char has[BS_NUMBER_TEXT], would[BS_NUMBER_TEXT];
	struct bs_error ignored = { 0 };
	uint64_t root, then;

	if (now <= SAVING_WORTH_A_NOTE_MIB || bs_squashfs_require(&ignored) < 0)
		return;
	root = bs_ramdisk_guess_packed(application);
	load.memory += root + bs_ramdisk_needs(application).copied;
	then = bs_eif_memory_mib(size + root, load, cmdline);
	if (now >= then + SAVING_WORTH_A_NOTE_MIB)
		bs_note(e, "the enclave needs %s MiB to start; with %s%s, about %s MiB would do",
		        bs_count_text(has, now), bs_term(e, "a SquashFS root"),
		        b->parts.init == BS_INIT_OURS ? "" : " and bootseal's init and kernel",
		        bs_count_text(would, (then + 49) / 50 * 50));
}

static int pack_application(struct build *b, struct bs_error *e)
{
	struct bs_ramdisk_recipe *choices = &b->job->ramdisk;
	const uint64_t size = bs_eif_packer_size(b->packer);
	const struct bs_eif_load load = b->load;
	struct bs_ramdisk *ramdisk;

	choices->options.absolute_command = bs_kernel_init_is_aws(b->parts.init);
	ramdisk = bs_ramdisk_application(b->image, &choices->options, e);
	if (ramdisk != NULL) {
		const struct bs_ramdisk_needs needs = bs_ramdisk_needs(ramdisk);

		bs_boot_parts_check_needs(&b->parts, needs, e);
		b->inventory.cmd = true;
		b->inventory.user = needs.user;
		b->inventory.machine = needs.machine;
	}
	b->inventory.compressions |= 1U << choices->compression.codec;
	if (pack_ramdisk(b, ramdisk, choices->compression, e) == 0 && !choices->options.squashfs)
		suggest_root_image(b, ramdisk, size, load, e);
	bs_ramdisk_free(ramdisk);
	return bs_failed(e) ? -1 : 0;
}

static struct bs_start start_of(struct build *b)
{
	return (struct bs_start){
		.arch = b->arch,
		.kernel = &b->parts.kernel.probe,
		.config = &b->parts.kernel.config,
		.cmdline = b->parts.cmdline,
		.ramdisks = &b->inventory,
	};
}

/* With `force`, the check of the whole image warns instead. */
static int check_root_image(struct build *b, struct bs_error *e)
{
	const struct bs_ramdisk_options *options = &b->job->ramdisk.options;
	const struct bs_boot_parts *parts = &b->parts;
	struct bs_error fault = bs_error_fork(e);
	struct bs_start start = start_of(b);

	if (!options->squashfs)
		return 0;
	b->inventory.root_image = b->inventory.root_examined = true;
	b->inventory.root_codec = bs_squashfs_table_compression(options->root_compression).codec;
	if (parts->init == BS_INIT_UNKNOWN && !bs_kernel_init_mounts_image(parts->bootstrap.init))
		bs_warn(e, "%s: this init does not seem to mount /" BS_SQUASHFS_NAME "; use %s",
		        parts->init_name, bs_term(e, "another init"));
	if (b->job->boot.force)
		return 0;
	start.strict = true;
	if (parts->init != BS_INIT_UNKNOWN && parts->init != BS_INIT_OURS)
		BS_FAIL(&fault, "%s: %s cannot mount a SquashFS root; use %s", parts->init_name,
		        bs_kernel_init_name(parts->init), bs_term(e, "another init"));
	else
		bs_start_check_root_image(&start, &fault);
	return bs_enclave_refuse_or_warn(&fault, false, e);
}

/* The small parts come first, so that a fault in one shows before the layers are unpacked. */
static int pack_sections(struct build *b, struct bs_output *out, struct bs_error *e)
{
	const struct bs_eif_header header = bs_eif_header_for(b->arch);
	const struct bs_start start = start_of(b);

	b->packer = bs_eif_packer_new(out, &header, e);
	if (b->packer == NULL ||
	    bs_enclave_pack_kernel(b->packer, &b->parts.kernel, b->arch, b->job->boot.force, e) <
	            0 ||
	    bs_boot_parts_match_kernel(&b->parts, e) < 0 ||
	    bs_eif_packer_section(b->packer, BS_EIF_CMDLINE, b->parts.cmdline, e) < 0 ||
	    pack_metadata(b, e) < 0 || pack_bootstrap(b, e) < 0 || check_root_image(b, e) < 0 ||
	    pack_application(b, e) < 0)
		return -1;
	return bs_start_check(&start, e);
}

int bs_enclave_build(struct bs_enclave_job *job, struct bs_output *out,
                     struct bs_eif_measurements *m, struct bs_error *e)
{
	struct build b = { .job = job, .parts.options = &job->boot };
	int result = -1;

	if (open_image(&b, e) == 0 && bs_boot_parts_choose(&b.parts, b.arch, e) == 0)
		result = pack_sections(&b, out, e);
	/* Dropping the scratch files takes a while, in which the hashes and the disk catch up. */
	bs_container_free(b.image);
	if (result == 0)
		result = bs_eif_packer_finish(b.packer, job->signer, m, e);
	bs_eif_packer_free(b.packer);
	bs_inventory_free(&b.inventory);
	bs_boot_parts_free(&b.parts);
	return result;
}
