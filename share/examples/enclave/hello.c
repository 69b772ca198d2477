#include <stdio.h>

int main(void)
{
	return puts("Hello from the enclave") == EOF;
}
