#include "cli/site_options.h"

#include "base/text.h"
#include "http/gate/policy.h"

#include <stdlib.h>
#include <string.h>

#define PROTECT_LISTEN "127.0.0.1:8081"

static const struct {
    const char *option;
    const char *variable;
} gate_rules[] = {{"project", "KEYWARD_PROJECT"},
                  {"require-scope", "KEYWARD_REQUIRE_SCOPE"},
                  {"require-permission", "KEYWARD_REQUIRE_PERMISSION"},
                  {"allow-modes", "KEYWARD_ALLOW_MODES"}};

Status site_option_needs(Invocation *invocation, const char *name, const char *needed)
{
    return cli_option(invocation, name)
               ? refuse(invocation->context, STATUS_INVALID, NULL, "--%s needs %s", name, needed)
               : STATUS_OK;
}

static Status read_base(Invocation *invocation, TemplateValues *values)
{
    Runtime *runtime = invocation->runtime;
    const char *given = cli_option(invocation, "base");
    const char *fault =
        given ? settings_set(&runtime->lasting, "base", given, &runtime->settings) : NULL;
    if (fault)
        return refuse(invocation->context, STATUS_INVALID, NULL, "--base%s", strchr(fault, ' '));
    const char *base = runtime->settings.base;
    Buffer pattern = {.arena = values->arena};
    for (const char *at = base; *at; at++)
        buffer_format(&pattern, *at == '.' ? "[%c]" : "%c", *at);
    template_set(values, "BASE", base);
    template_set(values, "BASE_PATTERN", buffer_text(&pattern));
    return STATUS_OK;
}

/* The items as they were checked, without the white space around them. */
static const char *with_commas(Arena *arena, const char *list)
{
    List items = text_split(arena, list, ", ");
    Buffer joined = {.arena = arena};
    LIST_EACH (char *, item, items)
        buffer_format(&joined, "%s%s", joined.size ? "," : "", *item);
    return buffer_text(&joined);
}

static Status read_gate_rules(Invocation *invocation, TemplateValues *values)
{
    Arena *arena = values->arena;
    for (size_t i = 0; i < COUNT(gate_rules); i++) {
        const char *name = gate_rules[i].variable;
        const char *given = cli_option(invocation, gate_rules[i].option);
        const char *value = given ? given : getenv(name);
        if (!value)
            continue;
        char *variables[] = {arena_format(arena, "%s=%s", name, value), NULL};
        const char *fault = gate_policy_read(arena, variables, &(GatePolicy){0});
        if (fault && given)
            fault = arena_format(arena, "--%s%s", gate_rules[i].option, fault + strlen(name));
        if (fault)
            return refuse(invocation->context, STATUS_INVALID, NULL, "%s", fault);
        template_set(values, name, with_commas(arena, value));
    }
    return STATUS_OK;
}

/* Only a host and port: the servers differ in how they would join a path to the request's. */
static Status read_upstream(Context *context, const char *url, SiteOptions *site,
                            TemplateValues *values)
{
    Arena *arena = context->arena;
    const char *rest = text_starts_with(url, "http://") ? url + strlen("http://") : "";
    size_t length = strcspn(rest, "/");
    const char *authority = arena_copy(arena, rest, length);
    if (!text_has_only(authority, TEXT_LOWER TEXT_UPPER TEXT_DIGITS ".-_:[]") ||
        *authority == ':' || strlen(rest + length) > 1)
        return refuse(context, STATUS_INVALID, NULL,
                      "--protect must be an http:// URL with no path, such as "
                      "http://127.0.0.1:3000");
    bool has_port = strchr(authority, ':') && authority[length - 1] != ']';
    SocketAddress upstream;
    TRY(socket_address_read(context, has_port ? authority : arena_format(arena, "%s:80", authority),
                            &upstream));
    if (!upstream.port)
        return refuse(context, STATUS_INVALID, NULL, "--protect needs a port other than 0");
    site->upstream = arena_format(arena, "http://%s", authority);
    template_set(values, "UPSTREAM", site->upstream);
    template_set(values, "UPSTREAM_HOST", upstream.host);
    template_set(values, "UPSTREAM_PORT", arena_format(arena, "%d", upstream.port));
    if (socket_address_equal(&upstream, &site->protect_listen))
        return refuse(context, STATUS_INVALID, NULL,
                      "--protect names the gate's own address; choose another --protect-listen");
    return STATUS_OK;
}

Status site_options_read(Invocation *invocation, SiteOptions *site, TemplateValues *values)
{
    Context *context = invocation->context;
    const char *listen = cli_option(invocation, "listen");
    const char *protect = cli_option(invocation, "protect");
    const char *protect_listen = cli_option(invocation, "protect-listen");
    *site = (SiteOptions){0};
    TRY(socket_address_read(context, listen ? listen : context->settings->listen, &site->listen));
    TRY(read_base(invocation, values));
    if (!protect) {
        for (size_t i = 0; i < COUNT(gate_rules); i++)
            TRY(site_option_needs(invocation, gate_rules[i].option, "--protect"));
        return site_option_needs(invocation, "protect-listen", "--protect");
    }
    TRY(socket_address_read(context, protect_listen ? protect_listen : PROTECT_LISTEN,
                            &site->protect_listen));
    TRY(read_upstream(context, protect, site, values));
    return read_gate_rules(invocation, values);
}

void site_options_set_addresses(const SiteOptions *site, TemplateValues *values)
{
    template_set(values, "LISTEN", socket_address_text(values->arena, &site->listen));
    if (site->upstream)
        template_set(values, "PROTECT_LISTEN",
                     socket_address_text(values->arena, &site->protect_listen));
}
