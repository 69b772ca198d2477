#include "image/budget.h"

#include "core/escape.h"
#include "image/bounds.h"

int bs_budget_check_size(const char *what, uint64_t size, uint64_t max_size, struct bs_error *e)
{
	char limit[BS_NUMBER_TEXT];

	if (size <= max_size)
		return 0;
	return BS_FAIL(e, "%s is larger than the limit of %s; --max-size raises it", what,
	               bs_size_text(limit, max_size));
}

int bs_budget_spend_data(struct bs_budget *budget, uint64_t size, struct bs_error *e)
{
	return bs_budget_check_size("the unpacked data", budget->size += size, budget->max_size, e);
}

int bs_budget_spend_entry(struct bs_budget *budget, uint64_t metadata, struct bs_error *e)
{
	char limit[BS_NUMBER_TEXT];

	if (++budget->entries > BS_IMAGE_MAX_ENTRIES)
		return BS_FAIL(e, "more than the limit of %s entries",
		               bs_count_text(limit, BS_IMAGE_MAX_ENTRIES));
	if ((budget->metadata += metadata) > BS_IMAGE_MAX_METADATA)
		return BS_FAIL(e, "names, links and sparse maps take more than the limit of %s",
		               bs_size_text(limit, BS_IMAGE_MAX_METADATA));
	return 0;
}
