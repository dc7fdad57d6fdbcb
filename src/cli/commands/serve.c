/* Everything in one command: lighttpd, the web programs and the worker. */
#include "base/text.h"
#include "cli/pool.h"
#include "cli/site_options.h"
#include "core/people/links.h"
#include "serving/programs.h"
#include "serving/supervisor.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    LONGEST_TEMPORARY_PATH = 64, /* leaves room for a socket's name */
    MOST_DESCRIPTORS = 12288     /* lighttpd takes three for a connection */
};

typedef struct Site {
    Invocation *invocation;
    Context *context;
    SiteOptions options;
    TemplateValues values;
    const char *lighttpd;
    const char *folder; /* private, for the sockets, the config and large bodies */
    List listeners;     /* int */
    const char *setup_token;
    List children;
} Site;

/* The folder is the only path in lighttpd's config, so no other needs quoting there. */
static Status create_folder(Site *site)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || *parent != '/' || strlen(parent) > LONGEST_TEMPORARY_PATH ||
        !text_has_only(parent, TEXT_LOWER TEXT_UPPER TEXT_DIGITS "/-_."))
        parent = "/tmp";
    site->folder = mkdtemp(arena_format(site->context->arena, "%s/keyward.XXXXXX", parent));
    return site->folder ? STATUS_OK
                        : refuse(site->context, STATUS_INTERNAL, NULL,
                                 "cannot create a folder in %s: %s", parent, strerror(errno));
}

static void remove_folder(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}

static Status write_template(Site *site, const char *name, const char **path)
{
    Arena *arena = site->context->arena;
    const char *text =
        template_expand(&site->values, config_assets, arena_format(arena, "lighttpd/%s", name));
    *path = arena_format(arena, "%s/%s", site->folder, name);
    FILE *file = fopen(*path, "we");
    bool written = file && fputs(text, file) >= 0;
    if (file && fclose(file) != 0)
        written = false;
    return written ? STATUS_OK
                   : refuse(site->context, STATUS_INTERNAL, NULL, "cannot write %s: %s", *path,
                            strerror(errno));
}

static Status listen_at(Site *site, SocketAddress *address)
{
    return listener_open(site->context, address,
                         list_add(site->context->arena, &site->listeners, sizeof(int)));
}

static Status add_pool(Site *site, const char *name)
{
    const char *path = arena_format(site->context->arena, "%s/%s.sock", site->folder, name);
    int socket = -1;
    TRY(listener_open_local(site->context, path, NULL, &socket));
    return pool_add(site->invocation, name, socket, &site->children);
}

static Status add_programs(Site *site)
{
    const char *self = NULL;
    TRY(program_find_self(site->context, &self));
    supervisor_add(site->context->arena, &site->children, self, "worker", NULL);
    TRY(add_pool(site, "api"));
    TRY(add_pool(site, "dashboard"));
    return site->options.upstream ? add_pool(site, "gate") : STATUS_OK;
}

static Status write_config(Site *site, const char **path)
{
    Arena *arena = site->context->arena;
    TemplateValues *values = &site->values;
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    int descriptors = files.rlim_max < MOST_DESCRIPTORS ? (int)files.rlim_max : MOST_DESCRIPTORS;
    site_options_set_addresses(&site->options, values);
    template_set(values, "HOST", site->options.listen.host);
    template_set(values, "PORT", arena_format(arena, "%d", site->options.listen.port));
    template_set(values, "DESCRIPTORS", arena_format(arena, "%d", descriptors));
    template_set(values, "SOCKETS", site->folder);
    template_set(values, "PROGRAMS", site->folder);
    TRY(write_template(site, "keyward-gate.lua", path));
    return write_template(site, "serve.conf", path);
}

static Status add_lighttpd(Site *site)
{
    Arena *arena = site->context->arena;
    const char *config = NULL;
    TRY(write_config(site, &config));
    if (!supervisor_try(supervisor_add(arena, &(List){0}, site->lighttpd, "-ttf", config)))
        return refuse(site->context, STATUS_INTERNAL, NULL, "lighttpd refuses its config%s",
                      site->options.upstream
                          ? "; --protect needs mod_magnet (on Debian: lighttpd-modules-lua)"
                          : "");
    Child *child = supervisor_add(arena, &site->children, site->lighttpd, "-Df", config);
    child->stops_first = true;
    child->listeners = site->listeners;
    return STATUS_OK;
}

static void announce(void *argument)
{
    const Site *site = argument;
    Arena *arena = site->context->arena;
    const Settings *settings = site->context->settings;
    const SiteOptions *options = &site->options;
    const char *origin = socket_address_origin(arena, &options->listen);
    const char *url = settings_site_url(arena, settings, origin);
    printf("Keyward is running at %s%s/ (data: %s)\n", origin, settings->base, settings->data);
    if (*settings->public_url)
        printf("Its public address is %s/\n", url);
    if (options->upstream)
        printf("The gate at %s/ protects %s\n",
               socket_address_origin(arena, &options->protect_listen), options->upstream);
    if (site->setup_token)
        printf("Create the first admin with this one-time link:\n\n  %s/setup?token=%s\n\n", url,
               site->setup_token);
    puts("Press Ctrl-C to stop.");
    fflush(stdout);
}

static Status run_site(Site *site)
{
    TRY(add_programs(site));
    TRY(add_lighttpd(site));
    /* Last, so that a start which fails leaves a running server's link alone. */
    TRY(link_issue_setup(site->context, &site->setup_token));
    return supervisor_run(&site->children, announce, site)
               ? STATUS_OK
               : refuse(site->context, STATUS_INTERNAL, NULL, "lighttpd does not start");
}

static Status serve(Invocation *invocation)
{
    Context *context = invocation->context;
    Site site = {.invocation = invocation, .context = context, .values.arena = context->arena};
    TRY(site_options_read(invocation, &site.options, &site.values));
    TRY(program_find_lighttpd(context, &site.lighttpd));
    TRY(listen_at(&site, &site.options.listen));
    if (site.options.upstream)
        TRY(listen_at(&site, &site.options.protect_listen));
    TRY(create_folder(&site));
    Status status = run_site(&site);
    remove_folder(site.folder);
    return status;
}

static const Option options[] = {
    SITE_OPTIONS,
    {"processes", "COUNT", "how many each for the API and the gate (default: one a core, 2 to 16)",
     NULL},
    WORKERS_OPTION,
    {0}};

const Command serve_commands[] = {
    {"serve", NULL, "Run the dashboard, the API and the worker behind lighttpd", options, serve},
    {0}};
