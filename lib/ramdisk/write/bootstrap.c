#include "ramdisk/write/bootstrap.h"

#include <string.h>

#include "oci/scratch.h"
#include "oci/unpacker.h"
#include "ramdisk/check/loader.h"

#define MAX_MODULES 100 /* two digits keep them in order */
#define MAX_MODULE_SIZE ((uint64_t)1 << 30)
#define NSM "nsm.ko"

/* Distributions compress their modules, and few kernels can load them so. */
static const struct bs_input *unpack(struct bs_host *host, const struct bs_input *input,
                                     struct bs_error *e)
{
	struct bs_unpacker *unpacker =
		bs_unpacker_open((struct bs_range){ input, 0, input->size }, e);
	struct bs_input *plain = NULL;
	uint8_t block[32 << 10];
	ssize_t n;

	if (unpacker != NULL && bs_unpacker_compressed(unpacker))
		plain = bs_host_scratch(host, e);
	while (plain != NULL && plain->size <= MAX_MODULE_SIZE && !bs_failed(e) &&
	       (n = bs_unpacker_read(unpacker, block, sizeof(block), e)) > 0)
		bs_scratch_append(plain, block, (size_t)n, e);
	if ((plain != NULL ? plain : input)->size > MAX_MODULE_SIZE)
		BS_FAIL(e, "larger than the limit of 1 GiB");
	bs_unpacker_free(unpacker);
	bs_error_prefix(e, "%s", input->name);
	return bs_failed(e) ? NULL : plain != NULL ? plain : input;
}

/* Without the suffix of a compressor. */
static int name_length(const char *name)
{
	const char *dot = strrchr(name, '.');
	const bool packed = dot != NULL && dot - name >= 3 && strncmp(dot - 3, ".ko", 3) == 0 &&
	                    (strcmp(dot, ".gz") == 0 || strcmp(dot, ".xz") == 0 ||
	                     strcmp(dot, ".zst") == 0 || strcmp(dot, ".bz2") == 0);

	return (int)(packed ? (size_t)(dot - name) : strlen(name));
}

static int put_file(struct bs_ramdisk *r, const char *path, uint32_t permissions,
                    const struct bs_input *input, struct bs_error *e)
{
	if (input == NULL)
		return -1;
	if (input->size == 0)
		return BS_FAIL(e, "%s: is empty", input->name);
	if (bs_tree_put(r->tree, path, bs_host_inode(r->tree, input, permissions, e), e) == NULL)
		bs_error_prefix(e, "%s", input->name);
	return bs_failed(e) ? -1 : 0;
}

struct modules {
	const struct bs_bootstrap_spec *spec;
	unsigned number;
	struct bs_buf list; /* all but nsm.ko, which needs the others and so comes last */
};

static int place_module(const struct bs_ramdisk *r, struct modules *m, const char *file,
                        char path[BS_TREE_PATH_SIZE], struct bs_error *e)
{
	const char *name = bs_path_base(file);
	const int len = name_length(name);

	snprintf(path, BS_TREE_PATH_SIZE, "%.*s", len, name);
	if ((m->spec->listed || strcmp(path, NSM) == 0) && bs_tree_find(r->tree, path) != NULL)
		return BS_FAIL_TROUBLE(e, "%s: %s is given twice", file, path);
	if (strcmp(path, NSM) == 0)
		return 0;
	if (m->number == MAX_MODULES)
		return BS_FAIL_TROUBLE(e, "%s: more than the limit of %d modules", file,
		                       MAX_MODULES);
	if (!m->spec->listed)
		snprintf(path, BS_TREE_PATH_SIZE, "modules/%02u-%.*s", m->number, len, name);
	else if (path[strcspn(path, "# \t\r\n")] != '\0')
		return BS_FAIL(
			e, "%s: this init cannot list a module with # or white space in its name",
			file);
	m->number++;
	bs_put_format(&m->list, "%s\n", path);
	return 0;
}

static int add_modules(struct bs_ramdisk *r, const struct bs_bootstrap_spec *spec,
                       struct bs_error *e)
{
	struct modules m = { .spec = spec, .list.err = e };
	char path[BS_TREE_PATH_SIZE];

	for (size_t i = 0; i < spec->held_count && !bs_failed(e); i++) {
		const struct bs_bootstrap_module *module = &spec->held[i];

		if (place_module(r, &m, module->name, path, e) == 0)
			bs_tree_put_data(r->tree, path, 0644, module->data.data, module->data.len,
			                 e);
	}
	for (size_t i = 0; i < spec->modules.count && !bs_failed(e); i++) {
		const struct bs_input *input = bs_host_open(&r->host, spec->modules.items[i], e);

		if (input != NULL && place_module(r, &m, spec->modules.items[i], path, e) == 0)
			put_file(r, path, 0644, unpack(&r->host, input, e), e);
	}
	if (bs_tree_find(r->tree, NSM) != NULL)
		bs_put_format(&m.list, NSM "\n");
	if (spec->listed && m.list.len > 0 && !bs_failed(e))
		bs_tree_put_data(r->tree, "modules_load_order", 0644, m.list.data, m.list.len, e);
	bs_buf_free(&m.list);
	return bs_failed(e) ? -1 : 0;
}

static int check_init(const struct bs_ramdisk *r, struct bs_error *e)
{
	struct bs_loader_needs needs;

	if (bs_loader_examine(bs_tree_find(r->tree, "init")->inode, &r->tree->arena, &needs, e) < 0)
		return -1;
	if (needs.kind == BS_LOADER_ELF && needs.interpreter != NULL)
		bs_warn(e, "the init needs %.200s, which this ramdisk lacks; link it statically",
		        needs.interpreter);
	return 0;
}

int bs_bootstrap_fill(struct bs_ramdisk *r, const struct bs_bootstrap_spec *spec,
                      struct bs_error *e)
{
	r->tree = bs_tree_new(e);
	if (r->tree == NULL || bs_tree_make_dirs(r->tree, "dev", e) == NULL)
		return -1;
	if (spec->init_path != NULL)
		put_file(r, "init", 0755, bs_host_open(&r->host, spec->init_path, e), e);
	else
		bs_tree_put_data(r->tree, "init", 0755, spec->init.data, spec->init.len, e);
	if (bs_failed(e) || add_modules(r, spec, e) < 0 || check_init(r, e) < 0)
		return -1;
	return bs_newc_plan(&r->newc, r->tree, e);
}
