CONFIG_TEMPLATES = $(wildcard $(addprefix cgi/deploy/,lighttpd/* apache/* nginx/*))
$(eval $(call embed,config_assets,cgi/deploy,$(CONFIG_TEMPLATES)))
$(BUILD)/keyward: $(BUILD)/assets/config_assets.o

# lighttpd reads a script only from a file, which lives beside the web programs.
all: $(BUILD)/keyward-gate.lua
$(BUILD)/keyward-gate.lua: cgi/deploy/lighttpd/keyward-gate.lua
	@mkdir -p $(@D)
	$(QUIET) cp $< $@
