/* Attesting one live device: finding its protocol and its policy, collecting, and judging. */
#ifndef BS_DEVICE_LIVE_ATTEST_H
#define BS_DEVICE_LIVE_ATTEST_H

#include "device/live/visit.h"
#include "device/reference.h"
#include "mctp/link.h"

/* Zero it, parse `link`, and set `visit` up on the link's channel. Errors go to the visit's. */
struct bs_attest {
	struct bs_mctp_link link;
	struct bs_visit visit;
	struct bs_reference reference; /* without a CFM, no policy is chosen */
	const char *component;         /* the type or ID that the user names, or NULL */
	bool has_pcd;
	struct bs_manifest pcd;
	uint32_t matches[BS_VISIT_MATCHES_MAX]; /* the components that the PCD allows */
	int match_count;
};

/* Passes over a path that is NULL. With a `key`, the PCD's signature must be its. */
int bs_attest_load_pcd(struct bs_attest *a, const char *path, const char *key);

/*
 * Connects, and settles the protocol and the policy. It asks for the device's IDs if there is a
 * PCD, or with `identify`.
 */
int bs_attest_discover(struct bs_attest *a, bool identify);

/* Fills the visit's bundle. */
int bs_attest_collect(struct bs_attest *a);

/* For json_decref. */
json_t *bs_attest_describe(const struct bs_attest *a);

/* Judges the bundle as it was saved in `dir`, so that a later check of those files must agree. */
int bs_attest_judge(const struct bs_attest *a, const char *dir, int64_t time,
                    struct bs_cfm_result *result);

/* Also closes the link. */
void bs_attest_free(struct bs_attest *a);

#endif
