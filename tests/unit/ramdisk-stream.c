/* usage: ramdisk-stream SOURCE. Writes the ramdisk as a caller in a UTF-8 locale that hashes would.
 */
#include <locale.h>

#include "check.h"
#include "ramdisk/write/ramdisk.h"

static int count(void *total, const void *data, size_t len, struct bs_error *e)
{
	(void)data, (void)e;
	CHECK(len > 0 && len <= 1 << 20);
	*(uint64_t *)total += len;
	return 0;
}

static int print(void *file, const void *data, size_t len, struct bs_error *e)
{
	(void)e;
	CHECK(fwrite(data, 1, len, file) == len);
	return 0;
}

int main(int argc, char *argv[])
{
	const struct bs_ramdisk_options options = { 0 };
	struct bs_error e = { 0 };
	struct bs_ramdisk *ramdisk;
	struct bs_container *container;
	uint64_t total = 0;

	CHECK(argc == 2 && setlocale(LC_ALL, "C.UTF-8") != NULL);
	container = bs_container_open(&(struct bs_container_spec){ .source = argv[1] }, &e);
	CHECK_OK(&e);
	ramdisk = bs_ramdisk_application(container, &options, &e);
	CHECK_OK(&e);
	bs_ramdisk_write(ramdisk, (struct bs_compression){ 0 },
	                 &(struct bs_drain){ count, NULL, &total }, &e);
	CHECK(total == bs_ramdisk_size(ramdisk));
	bs_ramdisk_write(ramdisk, (struct bs_compression){ 0 },
	                 &(struct bs_drain){ print, NULL, stdout }, &e);
	CHECK_OK(&e);
	bs_ramdisk_free(ramdisk);
	bs_container_free(container);
	return 0;
}
