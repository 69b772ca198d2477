/* What devices are judged against: a CFM, and the files that go with it. */
#ifndef BS_DEVICE_REFERENCE_H
#define BS_DEVICE_REFERENCE_H

#include "cerberus/cfm/report.h"
#include "cerberus/component-map.h"
#include "cerberus/manifest.h"

/* A zeroed one is empty. */
struct bs_reference {
	bool has_cfm;
	struct bs_manifest manifest;
	struct bs_cfm cfm;
	struct bs_component_map *map;       /* or NULL */
	STACK_OF(X509) * chain, *own_roots; /* that the user gives for a device; may be NULL */
	unsigned waivers;                   /* as bs_cfm_check takes them */
};

/* Each passes over a path that is NULL. With a `key`, the manifest's signature must be its. */
int bs_reference_load_cfm(struct bs_reference *ref, const char *path, const char *key,
                          struct bs_error *e);
int bs_reference_load_map(struct bs_reference *ref, const char *path, struct bs_error *e);
int bs_reference_load_certs(struct bs_reference *ref, const char *roots,
                            const struct bs_strings *chain, struct bs_error *e);
void bs_reference_free(struct bs_reference *ref);

/* As bs_cfm_lookup. */
const struct bs_cfm_component *bs_reference_find(const struct bs_reference *ref, const char *wanted,
                                                 struct bs_error *e);

/* Reads a PCD, and adds a finding for each policy that it relies on. */
int bs_reference_check_pcd(const struct bs_reference *ref, const char *path, const char *key,
                           struct bs_cfm_result *result, struct bs_error *e);

#endif
