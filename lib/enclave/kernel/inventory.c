#include "enclave/kernel/inventory.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "core/memory.h"
#include "enclave/kernel/unwrap.h"
#include "io/paths.h"
#include "ramdisk/read/kernel-tree.h"
#include "ramdisk/squashfs/format.h"

/* Those that the checks ask for, wherever they lie. */
#define OF_INTEREST "virtio_mmio,vsock,vmw_vsock_virtio_transport,nsm,loop,squashfs,overlay"

enum {
	NAME_BITS = 1 << 18,
	MODULES_MAX = 1000,
	LOAD_ORDER_MAX = 1 << 20,
};

static const char *from_root(const char *path)
{
	while (path[0] == '/' || (path[0] == '.' && path[1] == '/'))
		path++;
	return path;
}

static bool is_under(const char *path, const char *dir)
{
	return strncmp(path, dir, strlen(dir)) == 0;
}

/* The kernel splits at white space outside quotes, stops at "--", and takes the last setting. */
void bs_inventory_init_path(char path[PATH_MAX], struct bs_span cmdline)
{
	snprintf(path, PATH_MAX, "init");
	for (size_t at = 0; at < cmdline.len && cmdline.data[at] != '\0'; at++) {
		char word[PATH_MAX];
		size_t len = 0;

		for (bool quoted = false;
		     at < cmdline.len && (quoted || !isspace(cmdline.data[at])); at++) {
			if (cmdline.data[at] == '"')
				quoted = !quoted;
			else if (len < sizeof(word) - 1)
				word[len++] = (char)cmdline.data[at];
		}
		word[len] = '\0';
		if (strcmp(word, "--") == 0)
			return;
		if (is_under(word, "rdinit="))
			snprintf(path, PATH_MAX, "%s", from_root(word + strlen("rdinit=")));
	}
}

static uint32_t name_bit(const char *path)
{
	uint32_t hash = 2166136261U; /* FNV-1a */

	for (const char *c = bs_path_base(path); *c != '\0'; c++)
		hash = (hash ^ (uint8_t)*c) * 16777619U;
	return hash % NAME_BITS;
}

bool bs_inventory_may_hold(const struct bs_inventory *v, const char *path)
{
	const uint32_t bit = name_bit(path);

	return v->names == NULL || (v->names[bit / 8] & 1U << bit % 8) != 0;
}

/* The data of a file with several names may come under any of them. */
static bool brings_data(const struct bs_scan_entry *entry, size_t limit)
{
	return S_ISREG(entry->mode) && entry->size <= limit &&
	       (entry->size > 0 || entry->nlink < 2);
}

static void note_init(struct bs_inventory *v, const struct bs_scan_entry *entry)
{
	v->init_mode = entry->mode;
	v->init_empty = brings_data(entry, 0);
	v->init_machine = 0;
	v->init = BS_INIT_UNKNOWN;
	snprintf(v->init_target, sizeof(v->init_target), "%s",
	         entry->target != NULL ? bs_path_base(entry->target) : "");
	if (brings_data(entry, UINT32_MAX))
		v->reading = BS_INVENTORY_INIT;
}

/* A later entry replaces an earlier one of its path. */
static struct bs_inventory_module *module_at(struct bs_inventory *v, const char *path,
                                             struct bs_error *e)
{
	struct bs_inventory_module *module;
	char *copy;

	for (size_t i = 0; i < v->module_count; i++) {
		if (strcmp(v->modules[i].path, path) == 0)
			return &v->modules[i];
	}
	copy = bs_strdup(path, e);
	module = copy != NULL ? BS_APPEND(NULL, v->modules, v->module_count, e) : NULL;
	if (module != NULL)
		module->path = copy;
	else
		free(copy);
	return module;
}

static bool in_modules_dir(const char *path)
{
	return is_under(path, "modules/") && bs_path_base(path) == path + strlen("modules/") &&
	       path[strlen("modules/")] != '.';
}

static void note_module(struct bs_inventory *v, const char *path, const struct bs_scan_entry *entry,
                        struct bs_error *e)
{
	char name[BS_KERNEL_MODULE_NAME];
	const bool named = bs_kernel_module_name(name, path);
	const bool in_reach = in_modules_dir(path) || (named && strchr(path, '/') == NULL);
	struct bs_inventory_module *module;

	if (!named && !in_reach)
		return;
	if (v->module_count == MODULES_MAX ||
	    (!in_reach && !bs_kernel_module_listed(OF_INTEREST, name))) {
		v->more_modules |= !is_under(path, "rootfs/");
		return;
	}
	module = module_at(v, path, e);
	if (module == NULL)
		return;
	memcpy(module->name, name, sizeof(name));
	module->examined = false;
	v->module_index = (size_t)(module - v->modules);
	if (in_reach && brings_data(entry, BS_KERNEL_MODULE_SIZE_MAX))
		v->reading = BS_INVENTORY_MODULE;
}

/* One that is reached through a link is taken on trust. */
static void note_root_image(struct bs_inventory *v, const struct bs_scan_entry *entry)
{
	v->root_image = true;
	v->root_examined = brings_data(entry, UINT32_MAX);
	if (v->root_examined)
		v->reading = BS_INVENTORY_ROOT;
}

static int on_entry(void *inventory, const struct bs_scan_entry *entry, struct bs_error *e)
{
	struct bs_inventory *v = inventory;
	const char *path = from_root(entry->name);
	const uint32_t bit = name_bit(path);

	v->names[bit / 8] |= (uint8_t)(1U << bit % 8);
	v->file.len = 0;
	v->file.err = e;
	v->root_files |= is_under(path, "rootfs/")
	                         ? path[strlen("rootfs/")] != '\0'
	                         : strcmp(path, "rootfs") == 0 && !S_ISDIR(entry->mode);
	if (strcmp(path, v->init_path) == 0)
		note_init(v, entry);
	else if (S_ISDIR(entry->mode))
		return BS_SCAN_SKIP;
	else if (strstr(path, ".ko") != NULL || is_under(path, "modules/"))
		note_module(v, path, entry, e);
	else if (strcmp(path, "modules_load_order") == 0 && brings_data(entry, LOAD_ORDER_MAX))
		v->reading = BS_INVENTORY_ORDER;
	else if (strcmp(path, BS_SQUASHFS_NAME) == 0)
		note_root_image(v, entry);
	else if (strcmp(path, "options") == 0)
		v->options = true;
	else if (strcmp(path, "cmd") == 0)
		v->cmd = true;
	else if (strcmp(path, "user") == 0)
		v->user = true;
	if (bs_failed(e))
		return -1;
	return v->reading != BS_INVENTORY_NOTHING ? 0 : BS_SCAN_SKIP;
}

static int on_data(void *inventory, struct bs_span block, struct bs_error *e)
{
	struct bs_inventory *v = inventory;
	const size_t enough = v->reading == BS_INVENTORY_INIT   ? BS_KERNEL_INIT_SIZE_MAX
	                      : v->reading == BS_INVENTORY_ROOT ? BS_SQUASHFS_HEAD
	                                                        : SIZE_MAX;

	if (v->file.len <= enough)
		bs_put(&v->file, block.data, block.len);
	return bs_failed(e) ? -1 : 0;
}

static void examine_module(struct bs_inventory_module *module, struct bs_buf *file)
{
	struct bs_error ignored = { 0 };

	module->examined = bs_kernel_unwrap(file, BS_KERNEL_MODULE_SIZE_MAX, &ignored) == 0;
	bs_kernel_module_read(&module->info, bs_span_of_buf(file));
	if (module->info.name[0] != '\0')
		memcpy(module->name, module->info.name, sizeof(module->name));
}

static int on_end(void *inventory, struct bs_error *e)
{
	struct bs_inventory *v = inventory;

	(void)e;
	if (v->reading == BS_INVENTORY_INIT) {
		v->init = bs_kernel_init_of(bs_span_of_buf(&v->file));
		v->init_machine = bs_kernel_elf_machine(bs_span_of_buf(&v->file));
	} else if (v->reading == BS_INVENTORY_MODULE) {
		examine_module(&v->modules[v->module_index], &v->file);
	} else if (v->reading == BS_INVENTORY_ROOT) {
		v->root_codec = bs_squashfs_codec(bs_span_of_buf(&v->file));
	} else if (v->reading == BS_INVENTORY_ORDER) {
		bs_buf_free(&v->load_order);
		v->load_order = v->file;
		v->file = (struct bs_buf){ 0 };
	}
	v->reading = BS_INVENTORY_NOTHING;
	return 0;
}

static int on_lost(void *inventory, const char *name, const char *why, struct bs_error *e)
{
	const struct bs_inventory *v = inventory;

	return v->lost != NULL ? v->lost(v->context, name, why, e) : 0;
}

int bs_inventory_scan(struct bs_inventory *v, struct bs_span cmdline,
                      const struct bs_scan_input *input, bs_scan_lost_fn *lost, void *context,
                      struct bs_scan_result *result, struct bs_error *e)
{
	const struct bs_scan_visitor watcher = { on_entry, on_data, on_end, on_lost, v };

	*result = (struct bs_scan_result){ 0 };
	bs_inventory_init_path(v->init_path, cmdline);
	v->lost = lost;
	v->context = context;
	v->names = bs_alloc(NAME_BITS / 8, 1, e);
	v->complete = v->names != NULL && bs_kernel_tree_watch(input, &watcher, result, e) == 0;
	v->compressions = result->compressions;
	bs_buf_free(&v->file);
	return v->complete ? 0 : -1;
}

/* A line of the list is a path, and # starts a comment. */
static bool is_listed(const struct bs_inventory *v, const char *path)
{
	const char *line = v->load_order.len > 0 ? (const char *)v->load_order.data : "";
	const struct bs_span whole = bs_span_of_text(path);
	const struct bs_span base = bs_span_of_text(bs_path_base(path));

	for (; *line != '\0'; line += strcspn(line, "\n")) {
		struct bs_span item;

		line = from_root(line + strspn(line, " \t\r\n"));
		item = (struct bs_span){ (const uint8_t *)line, strcspn(line, "# \t\r\n") };
		if (bs_span_equal(item, whole) ||
		    (in_modules_dir(path) && bs_span_equal(item, base)))
			return true;
	}
	return false;
}

bool bs_inventory_loads(const struct bs_inventory *v, const struct bs_inventory_module *module)
{
	const bool ours = v->init == BS_INIT_OURS || v->init == BS_INIT_OURS_0_1;

	if ((ours || v->init == BS_INIT_AWS) && strcmp(module->path, "nsm.ko") == 0)
		return true;
	if (ours && in_modules_dir(module->path))
		return true;
	return (v->init == BS_INIT_OURS || v->init == BS_INIT_AWS_LISTED) &&
	       is_listed(v, module->path);
}

void bs_inventory_free(struct bs_inventory *v)
{
	for (size_t i = 0; i < v->module_count; i++)
		free(v->modules[i].path);
	free(v->modules);
	free(v->names);
	bs_buf_free(&v->load_order);
	bs_buf_free(&v->file);
}
