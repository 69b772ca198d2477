/* A container image, or a bare root file system, in any of the forms that people keep one in. */
#ifndef BS_IMAGE_IMAGE_H
#define BS_IMAGE_IMAGE_H

#include <jansson.h>

#include "core/files.h"
#include "image/host.h"

#define BS_IMAGE_DEFAULT_MAX_SIZE ((uint64_t)64 << 30)

/* The strings and `deps` must outlive the image. All but `source` may be zero. */
struct bs_image_spec {
	const char *source;   /* an archive, a directory or "-" */
	const char *name;     /* for messages, instead of `source` */
	const char *platform; /* OS/ARCH[/VARIANT] */
	const char *tag;      /* NAME:TAG, TAG or a digest */
	uint64_t max_size;    /* of all unpacked data; 0 is BS_IMAGE_DEFAULT_MAX_SIZE */
	struct bs_deps *deps; /* gains the files that are read */
	struct bs_host_outputs outputs;
};

/* What the source does not say is NULL: a bare root file system has only `source`. */
struct bs_image_info {
	const char *source;       /* for messages */
	const char *architecture; /* "amd64", "arm64"...; else that of the spec's platform */
	const char *id;           /* "sha256:HEX", the digest of the configuration */
	const char *name;         /* "registry/app:1.2", or whatever part of that is recorded */
	json_t *config;           /* the whole OCI configuration; Cmd and Env are under "config" */
	bool directory;           /* the files and their owners come from this machine */
};

struct bs_image;

/* Chooses the image and checks its manifest and configuration, but reads no layer yet. */
struct bs_image *bs_image_open(const struct bs_image_spec *spec, struct bs_error *e);

/* Borrowed from the image. */
const struct bs_image_info *bs_image_info(const struct bs_image *image);
const struct bs_image_spec *bs_image_spec(const struct bs_image *image);

/* Unpacks and checks the layers, once. The tree belongs to the image; the caller may change it. */
struct bs_tree *bs_image_flatten(struct bs_image *image, struct bs_error *e);

/* Fails if the source has changed since it was opened. */
int bs_image_unchanged(const struct bs_image *image, struct bs_error *e);

void bs_image_free(struct bs_image *image);

#endif
