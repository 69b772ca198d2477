# Read after the Makefile of a static build: what multicall/bootseal needs in order to be static.
sources = $(srcdir)/build-aux/static
static_objects = static-overrides.o static-iconv.o static-charsets.o

multicall/bootseal: $(static_objects)
multicall/bootseal: private multicall_bootseal_OBJECTS += $(static_objects)
# Once more, since some of these archives call those that stand before them.
multicall/bootseal: private LIBS += $(OPTIONAL_LIBS) $(DEPS_LIBS)
multicall/bootseal: private LDFLAGS += -s -Wl,--gc-sections,-z,relro,-z,now,-z,noexecstack \
	-Wl,--wrap=dlopen,--wrap=getaddrinfo,--wrap=gethostbyname \
	-Wl,--wrap=iconv_open,--wrap=iconv,--wrap=iconv_close

# A program that came to need one of these would fail only when it is run.
multicall/bootseal: | static-check
static-check: $(noinst_LIBRARIES) multicall/programs.a
	! nm -Au $^ | grep -E ' (dlopen|getaddrinfo|gethostbyname)$$'
.PHONY: static-check

static-%.o: $(sources)/%.c $(sources)/charsets.h $(srcdir)/lib/text/text.h
	$(COMPILE) -c -o $@ $<

static-charsets.o: $(sources)/make-charsets.c $(sources)/charsets.h
	gcc -O2 -o make-charsets $<
	iconv -l | sort | ./make-charsets >charsets.c
	$(COMPILE) -I$(sources) -c -o $@ charsets.c
