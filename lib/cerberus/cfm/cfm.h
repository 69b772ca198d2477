/* The Component Firmware Manifest, as the generator and the manifest programs reach it. */
#ifndef BS_CERBERUS_CFM_CFM_H
#define BS_CERBERUS_CFM_CFM_H

#include <jansson.h>

#include "cerberus/export.h"
#include "cerberus/job.h"

/* A bs_build_fn. */
int bs_cfm_build(struct bs_job *job, struct bs_error *e);

/* Adds "components" to `report`. Fails on a malformed element. */
int bs_cfm_describe(const struct bs_manifest *m, json_t *report, struct bs_error *e);

/* Adds the selection and the component files from which the same elements are built. */
int bs_cfm_export(const struct bs_manifest *m, struct bs_export *x, struct bs_error *e);

#endif
