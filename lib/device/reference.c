#include "device/reference.h"

#include "cerberus/cfm/codec.h"
#include "cerberus/cfm/lookup.h"
#include "cerberus/signing.h"
#include "device/cfm-signed.h"

int bs_reference_load_cfm(struct bs_reference *ref, const char *path, const char *key,
                          struct bs_error *e)
{
	const struct bs_manifest_trust trust = { .key = key };

	if (path != NULL && bs_manifest_load_checked(&ref->manifest, path, &trust, e) == 0)
		ref->has_cfm = bs_cfm_decode(&ref->manifest, &ref->cfm, e) == 0;
	return bs_failed(e) ? -1 : 0;
}

int bs_reference_load_map(struct bs_reference *ref, const char *path, struct bs_error *e)
{
	if (path != NULL)
		ref->map = bs_component_map_open(path, true, e);
	return bs_failed(e) ? -1 : 0;
}

int bs_reference_load_certs(struct bs_reference *ref, const char *roots,
                            const struct bs_strings *chain, struct bs_error *e)
{
	if (roots != NULL)
		bs_cfm_load_chain(&ref->own_roots, roots, e);
	for (size_t i = 0; i < chain->count && !bs_failed(e); i++)
		bs_cfm_load_chain(&ref->chain, chain->items[i], e);
	return bs_failed(e) ? -1 : 0;
}

void bs_reference_free(struct bs_reference *ref)
{
	bs_certs_free(ref->chain);
	bs_certs_free(ref->own_roots);
	bs_component_map_free(ref->map);
	bs_cfm_free(&ref->cfm);
	bs_manifest_free(&ref->manifest);
}

const struct bs_cfm_component *bs_reference_find(const struct bs_reference *ref, const char *wanted,
                                                 struct bs_error *e)
{
	return bs_cfm_lookup(&ref->cfm, ref->manifest.name, wanted, ref->map, e);
}

int bs_reference_check_pcd(const struct bs_reference *ref, const char *path, const char *key,
                           struct bs_cfm_result *result, struct bs_error *e)
{
	const struct bs_manifest_trust trust = { .key = key };
	struct bs_manifest m = { 0 };

	if (bs_manifest_load_checked(&m, path, &trust, e) == 0)
		bs_cfm_check_pcd(&ref->cfm, &m, result, e);
	bs_manifest_free(&m);
	return bs_failed(e) ? -1 : 0;
}
