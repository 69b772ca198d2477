/* CEL-CBOR. */
#include "cel.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	return fuzz_log(data, size, BS_CEL_FORMAT_CBOR);
}
