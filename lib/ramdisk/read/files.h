/* The files of an enclave, in little memory: only a directory keeps its whole path. */
#ifndef BS_RAMDISK_READ_FILES_H
#define BS_RAMDISK_READ_FILES_H

#include <sys/stat.h>

#include "core/memory.h"
#include "io/source.h"

#define BS_KERNEL_MAX_ENTRIES 8000000
#define BS_KERNEL_MAX_NAME_BYTES ((uint64_t)1 << 30)
#define BS_KERNEL_DIGEST_SIZE 32
/* The position of a file in a root image, where order means nothing. */
#define BS_KERNEL_UNORDERED UINT32_MAX

struct bs_kernel_xattr {
	const char *name;
	struct bs_span value;
};

/* What few files have. */
struct bs_kernel_extra {
	const struct bs_kernel_file *first; /* the name with the least path, once they are sorted */
	const char *text;                   /* of a short /cmd, /env, /user or /workdir */
	struct bs_kernel_xattr *xattrs;     /* sorted by name */
	size_t xattr_count;
	struct bs_range image; /* a copy of the data, if it may be the root image */
};

struct bs_kernel_inode {
	uint32_t mode, uid, gid, mtime;
	uint64_t size;
	struct bs_kernel_extra *extra; /* or NULL, but never with several names */
	union {
		uint8_t sha256[BS_KERNEL_DIGEST_SIZE]; /* of a regular file */
		const char *target;                    /* of a symbolic link */
		struct {
			uint32_t major, minor;
		} device;
		struct {
			const char *path; /* empty for the root */
			uint32_t children;
			uint64_t
				weight; /* in a root image, the memory that a copy of those takes */
		} dir;
	};
};

/* A name in a directory. It stays when its file is removed, with a NULL inode. */
struct bs_kernel_file {
	struct bs_kernel_file *parent; /* NULL for the root */
	struct bs_kernel_inode *inode;
	uint32_t position; /* of the last entry that named it; without one it is not listed */
	char name[];
};

/* An entry that the kernel would skip without a word. */
struct bs_dropped_entry {
	const char *name, *why;
};

/* Zero it, and call bs_kernel_files_start. All that it points to belongs to it. */
struct bs_kernel_files {
	struct bs_kernel_file **files; /* see bs_kernel_files_sort */
	size_t count;
	struct bs_dropped_entry *dropped;
	size_t dropped_count;
	/* /rootfs.squashfs, if all of its files are listed under /rootfs. */
	const struct bs_kernel_file *root_image;

	const char *name; /* of the ramdisks, for messages */
	bool with_paths;  /* else the files can be looked up, but not listed */
	struct bs_kernel_file *root;
	struct bs_arena arena;
	uint32_t *index; /* each slot is 0, or 1 more than a place in `files` */
	size_t slots;
	uint64_t seed, name_bytes;
	uint32_t entries;
};

/* Makes the root. */
int bs_kernel_files_start(struct bs_kernel_files *tree, bool with_paths, struct bs_error *e);

/* Counts an entry against the limit, and gives its position, or 0. */
uint32_t bs_kernel_files_count(struct bs_kernel_files *tree, struct bs_error *e);
/* `len` zeros and a NUL, or a copy of `text`. Both count against the limit on names. */
char *bs_kernel_files_room(struct bs_kernel_files *tree, size_t len, struct bs_error *e);
const char *bs_kernel_files_text(struct bs_kernel_files *tree, const char *text,
                                 struct bs_error *e);

/* The name in `dir`, if it was ever used. */
struct bs_kernel_file *bs_kernel_files_find(const struct bs_kernel_files *tree,
                                            const struct bs_kernel_file *dir, const char *name,
                                            size_t len);
/* The same, but makes the name if it is new. */
struct bs_kernel_file *bs_kernel_files_name(struct bs_kernel_files *tree,
                                            struct bs_kernel_file *dir, const char *name,
                                            size_t len, struct bs_error *e);

/* Each takes a name that has no file, and passes on NULL as failure. A new file, or a hard link. */
struct bs_kernel_inode *bs_kernel_files_create(struct bs_kernel_files *tree,
                                               struct bs_kernel_file *file, uint32_t mode,
                                               struct bs_error *e);
struct bs_kernel_inode *bs_kernel_files_link(struct bs_kernel_files *tree,
                                             struct bs_kernel_file *file,
                                             struct bs_kernel_inode *inode, struct bs_error *e);

/* Made if the inode has none. */
struct bs_kernel_extra *bs_kernel_files_extra(struct bs_kernel_files *tree,
                                              struct bs_kernel_inode *inode, struct bs_error *e);

/* Leaves in `files` those that are listed, sorted bytewise by path. Nothing is looked up after. */
void bs_kernel_files_sort(struct bs_kernel_files *tree);

void bs_kernel_files_free(struct bs_kernel_files *tree);

/* 0 if there is no such file. */
static inline uint32_t bs_kernel_file_type(const struct bs_kernel_file *file)
{
	return file == NULL || file->inode == NULL ? 0 : file->inode->mode & S_IFMT;
}

/* A path is absolute and free of links. It is this, a slash, and the name. */
static inline const char *bs_kernel_file_dir(const struct bs_kernel_file *file)
{
	return file->parent == NULL ? "" : file->parent->inode->dir.path;
}

/* For "%s/%s". */
#define BS_KERNEL_PATH_ARGS(file) bs_kernel_file_dir(file), (file)->name

/* As strcmp of the paths. */
int bs_kernel_file_compare(const struct bs_kernel_file *a, const struct bs_kernel_file *b);

/* Zeroed if the file has none. */
struct bs_kernel_extra bs_kernel_file_extra(const struct bs_kernel_file *file);

/* Of the names of its inode, that with the least path. */
const struct bs_kernel_file *bs_kernel_file_first(const struct bs_kernel_file *file);

#endif
