/* Everything in one command: lighttpd, the web programs and the worker. */
#include "base/text.h"
#include "cli/command.h"
#include "cli/listener.h"
#include "cli/supervisor.h"
#include "core/links.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    WORKERS = 2
};

static const char *const programs[] = {"api", "dashboard"};

typedef struct Site {
    Context *context;
    const char *folder; /* private, for the sockets and the config */
    Listener listener;
    const char *setup_token;
    List children;
} Site;

static const char *in_folder(const Site *site, const char *name, const char *suffix)
{
    return arena_format(site->context->arena, "%s/%s%s", site->folder, name, suffix);
}

static Child *add_child(Site *site, const char *path, const char *first, const char *second)
{
    Arena *arena = site->context->arena;
    const char **arguments = arena_alloc(arena, 4 * sizeof *arguments);
    arguments[0] = path;
    arguments[1] = first;
    arguments[2] = second;
    Child *child = list_add(arena, &site->children, sizeof *child);
    *child = (Child){.arguments = arguments, .fastcgi_socket = -1};
    return child;
}

static Status add_programs(Site *site)
{
    Context *context = site->context;
    char self[PATH_MAX] = "";
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0)
        return refuse(context, STATUS_INTERNAL, NULL, "cannot find keyward's own folder");
    add_child(site, arena_strdup(context->arena, self), "worker", NULL);
    *strrchr(self, '/') = '\0';
    for (size_t i = 0; i < COUNT(programs); i++) {
        int socket = -1;
        TRY(listener_open_local(context, in_folder(site, programs[i], ".sock"), &socket));
        for (int worker = 0; worker < WORKERS; worker++)
            add_child(site, arena_format(context->arena, "%s/keyward-%s.fcgi", self, programs[i]),
                      NULL, NULL)
                ->fastcgi_socket = socket;
    }
    return STATUS_OK;
}

static Status add_lighttpd(Site *site)
{
    Context *context = site->context;
    const char *path = in_folder(site, "lighttpd", ".conf");
    FILE *config = fopen(path, "we");
    if (!config)
        return refuse(context, STATUS_INTERNAL, NULL, "cannot write %s: %s", path, strerror(errno));
    fprintf(
        config,
        "server.modules = (\"mod_fastcgi\")\nserver.document-root = \"/nonexistent\"\n"
        "server.systemd-socket-activation = \"enable\"\nserver.bind = \"%s\"\nserver.port = %d\n"
        "server.upload-dirs = (\"%s\")\n"
        "$HTTP[\"url\"] =~ \"^%s/(v1|service|metrics)(/|$)\" {\n"
        "fastcgi.server = (\"\" => ((\"socket\" => \"%s/api.sock\", \"check-local\" => "
        "\"disable\")))\n"
        "} else {\n"
        "fastcgi.server = (\"\" => ((\"socket\" => \"%s/dashboard.sock\", \"check-local\" => "
        "\"disable\")))\n}\n",
        site->listener.host, site->listener.port, site->folder, context->settings->base,
        site->folder, site->folder);
    fclose(config);
    Child *child = add_child(site, "/usr/sbin/lighttpd", "-Df", path);
    child->stops_first = true;
    *(int *)list_add(context->arena, &child->listeners, sizeof(int)) = site->listener.socket;
    return STATUS_OK;
}

static void announce(void *argument)
{
    const Site *site = argument;
    const Context *context = site->context;
    const char *url = settings_site_url(context->arena, context->settings, site->listener.origin);
    printf("Keyward is running at %s/ (data: %s)\n", url, context->settings->data);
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
    setenv("KEYWARD_DATA", site->context->settings->data, 1);
    return supervisor_run(&site->children, announce, site)
               ? STATUS_OK
               : refuse(site->context, STATUS_INTERNAL, NULL, "lighttpd does not start");
}

static Status serve(Invocation *invocation)
{
    Context *context = invocation->context;
    const char *listen = cli_option(invocation, "listen");
    Site site = {.context = context};
    TRY(listener_open(context, listen ? listen : context->settings->listen, &site.listener));
    TRY(link_issue_setup(context, &site.setup_token));
    char folder[] = "/tmp/keyward.XXXXXX";
    if (!(site.folder = mkdtemp(folder)))
        return refuse(context, STATUS_INTERNAL, NULL, "cannot create %s: %s", folder,
                      strerror(errno));
    Status status = run_site(&site);
    for (size_t i = 0; i < COUNT(programs); i++)
        unlink(in_folder(&site, programs[i], ".sock"));
    unlink(in_folder(&site, "lighttpd", ".conf"));
    rmdir(folder);
    return status;
}

static const Option options[] = {
    {"listen", "ADDRESS:PORT", "where to listen (default: 127.0.0.1:8080)", NULL}, {0}};

const Command serve_commands[] = {
    {"serve", NULL, "Run the dashboard, the API and the worker behind lighttpd", options, serve},
    {0}};
