/* Reports about a CFM, and about checking a device against it. */
#ifndef BS_CERBERUS_CFM_REPORT_H
#define BS_CERBERUS_CFM_REPORT_H

#include <jansson.h>
#include <stdio.h>

#include "cerberus/cfm/check.h"
#include "cerberus/component-map.h"

/* A new object that says what a rule is about. */
json_t *bs_cfm_describe_subject(const struct bs_cfm_rule *rule, struct bs_error *e);

/* `names` may be NULL. Both also warn of each place where the firmware would decide otherwise. */
int bs_cfm_print_result(FILE *stream, const struct bs_cfm_result *result,
                        const struct bs_component_map *names, struct bs_error *e);
int bs_cfm_print_result_json(FILE *stream, const struct bs_cfm_result *result,
                             const struct bs_component_map *names, struct bs_error *e);

#endif
