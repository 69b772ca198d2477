#include "oci/container.h"

#include <stdlib.h>
#include <string.h>

#include "io/files.h"
#include "oci/checker.h"
#include "oci/choose.h"
#include "oci/overlay.h"

struct bs_container {
	struct bs_container_spec spec;
	struct bs_container_info info;
	struct bs_platform platform; /* the one asked for */
	struct bs_budget budget;
	struct bs_store store;
	struct bs_catalog catalog;
	struct bs_oci_manifest manifest; /* empty for a bare root file system */
	struct bs_layer *layers;
	struct bs_checker *checker;
	struct bs_tree *tree;
};

/* The configuration has the last word, since an index is only a guide to it. */
static int check_platform(const struct bs_container *container, const struct bs_candidate *chosen,
                          struct bs_error *e)
{
	const struct bs_platform *real = &container->manifest.platform;
	char listed[BS_PLATFORM_TEXT], found[BS_PLATFORM_TEXT];

	bs_platform_text(real, found);
	if (real->os[0] != '\0' && strcmp(real->os, "linux") != 0)
		return BS_FAIL(e, "%s: the image is for %s, and an enclave runs Linux",
		               container->store.name, found);
	if (real->architecture[0] != '\0' &&
	    strcmp(real->architecture, chosen->platform.architecture) != 0)
		return BS_FAIL(e, "%s: the image that is listed for %s is for %s",
		               container->store.name, bs_platform_text(&chosen->platform, listed),
		               found);
	return 0;
}

static int choose(struct bs_container *container, struct bs_error *e)
{
	const struct bs_candidate *chosen = bs_choose_candidate(
		&container->catalog, container->spec.platform != NULL ? &container->platform : NULL,
		container->spec.preferred, container->spec.tag, &container->manifest, e);

	if (chosen == NULL || check_platform(container, chosen, e) < 0)
		return -1;
	/* The result depends on the files that are read, and not on what else lies beside them. */
	if (bs_files_input(container->store.directory, NULL, BS_FILE_UNLISTED, e) < 0)
		return -1;
	if (chosen->platform.architecture[0] != '\0')
		container->info.architecture = chosen->platform.architecture;
	container->info.id = container->manifest.id;
	container->info.name = chosen->name != NULL ? chosen->name : chosen->ref;
	container->info.config = container->manifest.config;
	return 0;
}

static int open_source(struct bs_container *container, struct bs_error *e)
{
	const struct bs_container_spec *spec = &container->spec;
	int has_containers;

	if (spec->platform != NULL) {
		if (bs_platform_parse(bs_term(e, "a platform"), spec->platform,
		                      &container->platform, e) < 0)
			return -1;
		container->info.architecture = container->platform.architecture;
	}
	if (bs_store_open(&container->store, spec->source, spec->name, &container->budget, e) < 0)
		return -1;
	container->info.source = container->store.name;
	has_containers = bs_catalog_read(&container->catalog, &container->store, e);
	if (has_containers != 0)
		return has_containers < 0 ? -1 : choose(container, e);
	container->info.directory = container->store.directory != NULL;
	if (spec->tag != NULL)
		return BS_FAIL(e, "%s: is a bare root file system, which has no image named %s",
		               container->store.name, spec->tag);
	return 0;
}

struct bs_container *bs_container_open(const struct bs_container_spec *spec, struct bs_error *e)
{
	struct bs_container *container = bs_alloc(1, sizeof(*container), e);

	if (container == NULL)
		return NULL;
	container->spec = *spec;
	if (spec->max_size == 0)
		container->spec.max_size = BS_OCI_DEFAULT_MAX_SIZE;
	container->budget.max_size = container->spec.max_size;
	if (open_source(container, e) == 0)
		return container;
	bs_container_free(container);
	return NULL;
}

const struct bs_container_info *bs_container_info(const struct bs_container *container)
{
	return &container->info;
}

const struct bs_container_spec *bs_container_spec(const struct bs_container *container)
{
	return &container->spec;
}

static int find_layer(struct bs_container *container, size_t index, struct bs_error *e)
{
	const struct bs_oci_manifest_layer *listed = &container->manifest.layers[index];
	struct bs_layer *layer = &container->layers[index];
	char name[sizeof(e->msg)];

	snprintf(name, sizeof(name), "%s: layer %zu", container->store.name, index + 1);
	layer->name = bs_arena_strdup(&container->manifest.arena, name, e);
	layer->digest = listed->blob.digest;
	layer->diff_id = listed->diff_id;
	layer->unchecked = container->spec.check_later;
	return layer->name == NULL
	               ? -1
	               : bs_store_range(&container->store, &listed->blob, &layer->blob, e);
}

static int stack_layers(struct bs_container *container, struct bs_error *e)
{
	const size_t count = container->manifest.layer_count;

	container->layers = bs_alloc(count, sizeof(*container->layers), e);
	if (container->layers == NULL)
		return -1;
	for (size_t i = 0; i < count; i++) {
		if (find_layer(container, i, e) < 0)
			return -1;
	}
	if (bs_layer_read_all(container->layers, count, &container->budget, e) < 0 ||
	    (container->checker = bs_checker_start(container->layers, count, e)) == NULL)
		return -1;
	for (size_t i = 0; i < count; i++) {
		if (bs_overlay_apply(container->tree, &container->layers[i].list, (uint16_t)(i + 1),
		                     container->layers[i].name, e) < 0)
			return -1;
	}
	return 0;
}

struct bs_tree *bs_container_flatten(struct bs_container *container, struct bs_error *e)
{
	struct bs_store *store = &container->store;

	if (container->info.config == NULL && store->directory == NULL)
		return store->members;
	if (container->tree != NULL)
		return container->tree;
	container->tree = bs_tree_new(e);
	if (container->tree == NULL)
		return NULL;
	if (container->info.config != NULL)
		stack_layers(container, e);
	else
		bs_host_scan(&store->host, store->directory, false, container->tree,
		             container->tree->root, e);
	return bs_failed(e) ? NULL : container->tree;
}

int bs_container_confirm(struct bs_container *container, struct bs_error *e)
{
	if (container->checker != NULL && bs_checker_wait(container->checker, e) < 0)
		return -1;
	return bs_host_unchanged(&container->store.host, e);
}

void bs_container_explain(struct bs_container *container, struct bs_error *e)
{
	struct bs_error cause = bs_error_fork(e);

	if (e->status != BS_INVALID || container->checker == NULL ||
	    bs_checker_wait(container->checker, &cause) == 0)
		return;
	bs_error_clear(e);
	bs_error_merge(e, &cause);
}

void bs_container_free(struct bs_container *container)
{
	if (container == NULL)
		return;
	bs_checker_free(container->checker);
	bs_tree_free(container->tree);
	for (size_t i = 0; container->layers != NULL && i < container->manifest.layer_count; i++)
		bs_layer_close(&container->layers[i]);
	free(container->layers);
	bs_oci_manifest_free(&container->manifest);
	bs_catalog_free(&container->catalog);
	bs_store_close(&container->store);
	free(container);
}
