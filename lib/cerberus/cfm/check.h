/* A component's policy, evaluated over evidence as the specification's attestation flows say. */
#ifndef BS_CERBERUS_CFM_CHECK_H
#define BS_CERBERUS_CFM_CHECK_H

#include "cerberus/cfm/evidence.h"

/* From best to worst. */
enum bs_cfm_verdict {
	BS_CFM_SKIPPED, /* it does not apply to this version, or was waived */
	BS_CFM_PASS,
	BS_CFM_NO_EVIDENCE,
	BS_CFM_FAIL,
};

/* Kinds of evidence that the user may declare absent. */
enum bs_cfm_waiver {
	BS_CFM_WAIVE_CERTS,
	BS_CFM_WAIVE_IDS,
	BS_CFM_WAIVE_DATA,
	BS_CFM_WAIVE_PMRS,
	BS_CFM_WAIVERS,
};

extern const char *const bs_cfm_waiver_names[BS_CFM_WAIVERS];

enum bs_cfm_subject {
	BS_CFM_OF_RULE,
	BS_CFM_OF_LOG,   /* the log of PMR `number` is borne out */
	BS_CFM_OF_CHAIN, /* of a component that names no root CA */
	BS_CFM_OF_PCD,   /* component `number` has a policy */
};

struct bs_cfm_finding {
	enum bs_cfm_subject subject;
	const struct bs_cfm_rule *rule;
	uint32_t number;
	enum bs_cfm_verdict verdict;
	const char *detail;
	const char *firmware; /* how the deployed firmware would decide otherwise, or NULL */
};

/* A zeroed result is empty. It borrows from the CFM. */
struct bs_cfm_result {
	const struct bs_cfm_component *component; /* NULL if only a PCD was checked */
	unsigned set;                             /* the version set that was selected, or 0 */
	const char *firmware;                     /* why the firmware fails any device, or NULL */
	struct bs_cfm_finding *findings;
	size_t count;
	struct bs_arena arena;
};

/* `waivers` has bit N set for waiver N. Fails only on trouble; the verdicts are in the result. */
int bs_cfm_check(const struct bs_cfm_evidence *ev, unsigned waivers, struct bs_cfm_result *result,
                 struct bs_error *e);

void bs_cfm_add_finding(struct bs_cfm_result *result, struct bs_cfm_finding finding,
                        struct bs_error *e);

/* The worst verdict. A component none of whose rules was put to the test lacks evidence. */
enum bs_cfm_verdict bs_cfm_overall(const struct bs_cfm_result *result);
void bs_cfm_result_free(struct bs_cfm_result *result);

/* The parts of bs_cfm_check. Each that gives a verdict appends the reason to `why`. */
struct bs_cfm_judge {
	const struct bs_cfm_evidence *ev;
	unsigned set; /* 0 until one is selected */
	struct bs_buf *why;
};

enum bs_cfm_verdict bs_cfm_say(const struct bs_cfm_judge *j, enum bs_cfm_verdict verdict,
                               const char *fmt, ...) BS_PRINTF(3, 4);
/* `rule` is NULL to use the requester's own roots. */
enum bs_cfm_verdict bs_cfm_judge_chain(const struct bs_cfm_judge *j,
                                       const struct bs_cfm_rule *rule);
/* Selects the version set if the rule is the component's selector. */
enum bs_cfm_verdict bs_cfm_judge_versioned(struct bs_cfm_judge *j, const struct bs_cfm_rule *rule);
/* Whether the device's digest, or its aggregate, is in one group of such a rule. */
bool bs_cfm_digest_listed(const struct bs_cfm_evidence *ev, const struct bs_cfm_rule *rule,
                          const struct bs_cfm_group *group, struct bs_error *e);
/* Whether `device` meets one group of a check. */
bool bs_cfm_group_holds(const struct bs_cfm_check *check, const struct bs_cfm_group *group,
                        struct bs_span device);
/* Fills in the `firmware` members. */
void bs_cfm_compare_firmware(const struct bs_cfm_evidence *ev, struct bs_cfm_result *result,
                             struct bs_error *e);

#endif
