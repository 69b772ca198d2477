#include "ramdisk/read/listing.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/escape.h"
#include "text/parse.h"

#define DROPPED_SHOWN 10

static const struct file_type {
	uint32_t bits;
	char letter;
	const char *name;
} types[] = {
	{ S_IFREG, '-', "file" },    { S_IFDIR, 'd', "directory" }, { S_IFLNK, 'l', "symlink" },
	{ S_IFCHR, 'c', "char" },    { S_IFBLK, 'b', "block" },     { S_IFIFO, 'p', "fifo" },
	{ S_IFSOCK, 's', "socket" },
};

/* An assembled tree holds no other types. */
static const struct file_type *type_of(uint32_t mode)
{
	size_t i = 0;

	while (i + 1 < BS_COUNT(types) && types[i].bits != (mode & S_IFMT))
		i++;
	return &types[i];
}

const char *bs_listing_type_name(const struct bs_kernel_inode *inode)
{
	return type_of(inode->mode)->name;
}

void bs_listing_print_path(FILE *stream, const struct bs_kernel_file *file)
{
	bs_print_text(stream, bs_kernel_file_dir(file));
	putc('/', stream);
	bs_print_text(stream, file->name);
}

json_t *bs_listing_path_json(const struct bs_kernel_file *file, struct bs_error *e)
{
	char *path = bs_format(e, "%s/%s", BS_KERNEL_PATH_ARGS(file));
	json_t *string = path != NULL ? bs_json_text(path) : NULL;

	free(path);
	return string;
}

void bs_listing_print_xattrs(FILE *stream, const struct bs_kernel_file *file)
{
	const struct bs_kernel_extra extra = bs_kernel_file_extra(file);

	for (size_t i = 0; i < extra.xattr_count; i++) {
		fputs(i > 0 ? " " : "", stream);
		bs_print_text(stream, extra.xattrs[i].name);
		putc('=', stream);
		bs_print_hex(stream, extra.xattrs[i].value.data, extra.xattrs[i].value.len);
	}
}

static bool is_device(const struct bs_kernel_inode *inode)
{
	return S_ISCHR(inode->mode) || S_ISBLK(inode->mode);
}

/* As ls shows it. */
static void print_mode(FILE *stream, uint32_t mode)
{
	putc(type_of(mode)->letter, stream);
	for (unsigned who = 0; who < 3; who++) {
		const uint32_t rights = mode >> (6 - 3 * who);
		const bool special = (mode & 04000U >> who) != 0;

		putc((rights & 4) != 0 ? 'r' : '-', stream);
		putc((rights & 2) != 0 ? 'w' : '-', stream);
		putc((!special ? "-x" : who == 2 ? "Tt" : "Ss")[rights & 1], stream);
	}
}

static void print_file(FILE *stream, const struct bs_kernel_file *file)
{
	const struct bs_kernel_inode *inode = file->inode;
	char owner[24], size[24], mtime[BS_TIME_TEXT], hash[2 * sizeof(inode->sha256) + 1];

	snprintf(owner, sizeof(owner), "%u:%u", inode->uid, inode->gid);
	if (is_device(inode))
		snprintf(size, sizeof(size), "%u,%u", inode->device.major, inode->device.minor);
	else
		snprintf(size, sizeof(size), "%" PRIu64, inode->size);
	print_mode(stream, inode->mode);
	fprintf(stream, " %-11s %10s %s %-64s ", owner, size,
	        bs_time_text(mtime, inode->mtime, "Z"),
	        S_ISREG(inode->mode) ? bs_hex(hash, inode->sha256, sizeof(inode->sha256)) : "-");
	bs_listing_print_path(stream, file);
	if (S_ISLNK(inode->mode)) {
		fputs(" -> ", stream);
		bs_print_text(stream, inode->target);
	} else if (bs_kernel_file_first(file) != file) {
		fputs(" == ", stream);
		bs_listing_print_path(stream, bs_kernel_file_first(file));
	}
	if (bs_kernel_file_extra(file).xattr_count > 0) {
		fputs(" [", stream);
		bs_listing_print_xattrs(stream, file);
		putc(']', stream);
	}
	putc('\n', stream);
}

void bs_listing_print(FILE *stream, const struct bs_kernel_files *tree)
{
	for (size_t i = 0; i < tree->count; i++)
		print_file(stream, tree->files[i]);
}

/* A list, since a name need not be text that JSON takes for a key. */
static json_t *xattrs_json(struct bs_kernel_extra extra, struct bs_error *e)
{
	json_t *list = json_array();

	for (size_t i = 0; i < extra.xattr_count; i++) {
		const struct bs_span value = extra.xattrs[i].value;
		json_t *object = json_object();

		bs_json_set(object, "name", bs_json_text(extra.xattrs[i].name), e);
		bs_json_set(object, "value", bs_json_hex(value.data, value.len), e);
		bs_json_append(list, object, e);
	}
	return list;
}

json_t *bs_listing_file_json(const struct bs_kernel_file *file, struct bs_error *e)
{
	const struct bs_kernel_inode *inode = file->inode;
	const struct bs_kernel_extra extra = bs_kernel_file_extra(file);
	json_t *object = json_object();

	bs_json_set(object, "path", bs_listing_path_json(file, e), e);
	bs_json_set(object, "type", json_string(bs_listing_type_name(inode)), e);
	bs_json_set(object, "mode", json_sprintf("%04o", inode->mode & 07777), e);
	bs_json_set(object, "uid", json_integer(inode->uid), e);
	bs_json_set(object, "gid", json_integer(inode->gid), e);
	bs_json_set(object, "mtime", json_integer(inode->mtime), e);
	if (S_ISREG(inode->mode)) {
		bs_json_set(object, "size", bs_json_uint(inode->size), e);
		bs_json_set(object, "sha256", bs_json_hex(inode->sha256, sizeof(inode->sha256)), e);
	}
	if (is_device(inode)) {
		bs_json_set(object, "major", json_integer(inode->device.major), e);
		bs_json_set(object, "minor", json_integer(inode->device.minor), e);
	}
	if (S_ISLNK(inode->mode))
		bs_json_set(object, "target", bs_json_text(inode->target), e);
	if (bs_kernel_file_first(file) != file)
		bs_json_set(object, "hard_link", bs_listing_path_json(extra.first, e), e);
	if (extra.text != NULL)
		bs_json_set(object, "text", bs_json_bytes(extra.text, (size_t)inode->size), e);
	if (extra.xattr_count > 0)
		bs_json_set(object, "xattrs", xattrs_json(extra, e), e);
	return object;
}

void bs_listing_warn_dropped(const char *name, const struct bs_kernel_files *tree,
                             const struct bs_error *e)
{
	char more[BS_NUMBER_TEXT];

	for (size_t i = 0; i < tree->dropped_count && i < DROPPED_SHOWN; i++)
		bs_warn(e, "%s: the kernel would drop %s: %s", name, tree->dropped[i].name,
		        tree->dropped[i].why);
	if (tree->dropped_count > DROPPED_SHOWN)
		bs_warn(e, "%s: the kernel would drop %s more entries", name,
		        bs_count_text(more, tree->dropped_count - DROPPED_SHOWN));
}
