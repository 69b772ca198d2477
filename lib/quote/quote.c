#include "quote/quote.h"

#include <stdlib.h>

#include "cel/names.h"

struct bs_quote *bs_evidence_add_quote(struct bs_evidence *evidence, struct bs_error *e)
{
	struct bs_quote *quote = NULL;

	if (evidence->quote_count == BS_EVIDENCE_QUOTES)
		BS_FAIL(e, "%s: has more than the limit of %d quotes", evidence->name,
		        BS_EVIDENCE_QUOTES);
	if (!bs_failed(e))
		quote = BS_APPEND(NULL, evidence->quotes, evidence->quote_count, e);
	if (quote != NULL)
		quote->name = evidence->name;
	return quote;
}

void bs_evidence_add_log(struct bs_evidence *evidence, const char *member, struct bs_span log,
                         struct bs_error *e)
{
	char *name = log.len > 0 ? bs_format(e, "%s(%s)", evidence->name, member) : NULL;
	struct bs_cel_enclosed *added =
		name != NULL ? BS_APPEND(&evidence->arena, evidence->logs, evidence->log_count, e)
			     : NULL;

	if (added != NULL)
		*added =
			(struct bs_cel_enclosed){ bs_arena_strdup(&evidence->arena, name, e), log };
	free(name);
}

struct bs_span bs_evidence_keep(struct bs_evidence *evidence, struct bs_span bytes,
                                struct bs_error *e)
{
	return bytes.len > 0 ? bs_arena_span(&evidence->arena, bytes, e) : (struct bs_span){ 0 };
}

void bs_evidence_free(struct bs_evidence *evidence)
{
	free(evidence->quotes);
	bs_buf_free(&evidence->file);
	bs_arena_free(&evidence->arena);
	*evidence = (struct bs_evidence){ 0 };
}

static int take(void *context, const struct bs_register_value *v, struct bs_error *e)
{
	struct bs_quote *quote = context;
	const size_t size = bs_hash_size(v->bank);
	char label[BS_CEL_LABEL_SIZE];

	for (size_t i = 0; i < quote->registers.count; i++) {
		struct bs_register_value *quoted = &quote->registers.of[i];

		if (quoted->bank != v->bank ||
		    bs_cel_register_key(quoted->reg) != bs_cel_register_key(v->reg))
			continue;
		if (quote->known[i] && memcmp(quoted->bytes, v->bytes, size) != 0)
			return BS_FAIL(e, "%s %s has another value in the evidence",
			               bs_hash_name(v->bank),
			               bs_cel_register_label(label, quoted->reg));
		memcpy(quoted->bytes, v->bytes, size);
		quote->known[i] = true;
	}
	return 0;
}

struct bs_register_sink bs_quote_sink(struct bs_quote *quote)
{
	return (struct bs_register_sink){
		.take = take, .context = quote, .prefix = "PCR ", .skip_nv = true
	};
}

void bs_quote_add_failure(struct bs_checks *checks, const char *name, struct bs_error *fault)
{
	if (fault->status == BS_INVALID)
		bs_checks_add(checks, 0, name, BS_VERDICT_FAIL, "%s", fault->msg);
	else
		bs_error_merge(checks->err, fault);
	bs_error_clear(fault);
}
