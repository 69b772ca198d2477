/* A container image, or a bare root file system, in any of the forms that people keep one in. */
#ifndef BS_OCI_CONTAINER_H
#define BS_OCI_CONTAINER_H

#include <jansson.h>

#include "io/paths.h"
#include "oci/host.h"

#define BS_OCI_DEFAULT_MAX_SIZE ((uint64_t)64 << 30)

/* The strings must outlive the image. All but `source` may be zero. */
struct bs_container_spec {
	const char *source;    /* an archive, a directory or "-" */
	const char *name;      /* for messages, instead of `source` */
	const char *platform;  /* OS/ARCH[/VARIANT] */
	const char *preferred; /* without `platform`, the architecture to take among several */
	const char *tag;       /* NAME:TAG, TAG or a digest */
	uint64_t max_size;     /* of all unpacked data; 0 is BS_OCI_DEFAULT_MAX_SIZE */
	bool check_later;      /* what layers unpack to, since cores will then be idle */
};

/* What the source does not say is NULL: a bare root file system has only `source`. */
struct bs_container_info {
	const char *source;       /* for messages */
	const char *architecture; /* "amd64", "arm64"...; else that of the spec's platform */
	const char *id;           /* "sha256:HEX", the digest of the configuration */
	const char *name;         /* "registry/app:1.2", or whatever part of that is recorded */
	json_t *config;           /* the whole OCI configuration; Cmd and Env are under "config" */
	bool directory;           /* the files and their owners come from this machine */
};

struct bs_container;

/* Chooses the image and checks its manifest and configuration, but reads no layer yet. */
struct bs_container *bs_container_open(const struct bs_container_spec *spec, struct bs_error *e);

/* Borrowed from the image. */
const struct bs_container_info *bs_container_info(const struct bs_container *container);
const struct bs_container_spec *bs_container_spec(const struct bs_container *container);

/*
 * Unpacks the layers, once. The tree belongs to the image; the caller may change it. Layers may
 * still be checked afterwards, so let no result out before bs_container_confirm.
 */
struct bs_tree *bs_container_flatten(struct bs_container *container, struct bs_error *e);

/* Fails if a layer is damaged, or if the source has changed since it was opened. */
int bs_container_confirm(struct bs_container *container, struct bs_error *e);

/* Replaces the pending error, if that is about the content and a layer proves to be damaged. */
void bs_container_explain(struct bs_container *container, struct bs_error *e);

void bs_container_free(struct bs_container *container);

#endif
