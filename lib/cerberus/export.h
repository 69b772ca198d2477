/* Sources recovered from a manifest: XML files, a component map and a config that joins them. */
#ifndef BS_CERBERUS_EXPORT_H
#define BS_CERBERUS_EXPORT_H

#include "cerberus/component_map.h"
#include "cerberus/manifest.h"
#include "cerberus/settings.h"
#include "cerberus/xml_writer.h"

/* Collects files in memory. Errors stick to the `e` that it was made with. */
struct bs_export;

/* `names` is NULL, or the map from which component types take their names. */
struct bs_export *bs_export_new(const struct bs_manifest *m, const struct bs_component_map *names,
                                struct bs_error *e);

/* Each of these ends the file before, and never returns NULL. Sources keep their order. */
struct bs_xml_writer *bs_export_source(struct bs_export *x, const char *fmt, ...) BS_PRINTF(2, 3);
/* A file that a setting names, such as BS_SET_SELECTION. For plain text, use the writer's `out`. */
struct bs_xml_writer *bs_export_file(struct bs_export *x, enum bs_setting which, const char *name);

/* Adds a line to the config, which has the ID, the hash and the key's kind already. */
void bs_export_setting(struct bs_export *x, enum bs_setting which, const char *value);

/* The type to write for a component ID, which the exported map then holds. Never NULL. */
const char *bs_export_component(struct bs_export *x, uint32_t id);

/* Writes all files into `dir`, over old ones only with `force`. Returns the config's path, to free.
 */
char *bs_export_write(struct bs_export *x, const char *dir, bool force);
void bs_export_free(struct bs_export *x);

#endif
