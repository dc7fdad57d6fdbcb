// Node's ways from a request to a handler. Reads [{rules, requests}]. Prints, for each request, the
// rule whose handler Express ran (past the last: some other route), and the path that each parser
// read.
const express = require('express');
const {posix} = require('path');
const url = require('url');

const whatwg = target => new URL(target, 'http://localhost').pathname;
const legacy = target => url.parse(target).pathname;
const readers = {
    'URL' : whatwg,
    'URL, decodeURI' : target => decodeURI(whatwg(target)),
    'URL, decodeURIComponent' : target => decodeURIComponent(whatwg(target)),
    'URL appended to an origin' : target => new URL('http://localhost' + target).pathname,
    'url.parse' : legacy,
    'url.parse, normalize' : target => posix.normalize(legacy(target)),
    'url.parse, decodeURIComponent, normalize' : target =>
        posix.normalize(decodeURIComponent(legacy(target))),
    'decodeURIComponent, URL' : target => whatwg(decodeURIComponent(target)),
};

function expressRouter(rules, options, spell)
{
    const router = express.Router(options);
    rules.forEach((rule, index) => {
        let count = 0;
        const path = spell(rule.path).replace(/\/\*(?=\/|$)/g, () => `/:p${count++}`);
        const paths = path.endsWith('/**') ? [ path.slice(0, -3) || '/', path.slice(0, -1) ] : path;
        for (const method of rule.methods ?? [ 'all' ])
            router[method.toLowerCase()](paths, request => { request.reached = index; });
    });
    router.use(request => { request.reached = rules.length; });
    router.use((error, request, response, next) => {}); // a bad escape reaches no handler
    return router;
}

function reach(router, method, url)
{
    const request = {method, url};
    router.handle(request, {}, () => {});
    return request.reached;
}

function attempt(action)
{
    try {
        return action();
    } catch (error) {
        if (error instanceof URIError || /^ERR_INVALID_(URL|ARG)/.test(error.code))
            return undefined;
        throw error;
    }
}

function route({rules, requests})
{
    const lenient = expressRouter(rules, {}, encodeURI);
    const strict = expressRouter(rules, {strict : true, caseSensitive : true}, encodeURI);
    const anyCase = expressRouter(rules, {strict : true}, encodeURI);
    return requests.map(([ target, methods ]) => {
        const method = methods.at(-1);
        const reached = {
            'Express' : reach(lenient, method, target),
            'Express, strict' : reach(anyCase, method, target),
            'Express, strict and case-sensitive' : reach(strict, method, target),
        };
        const paths =
            Object.entries(readers).map(([ name, read ]) => [name, attempt(() => read(target))]);
        return {reached, paths : Object.fromEntries(paths)};
    });
}

console.log(JSON.stringify(JSON.parse(require('fs').readFileSync(0, 'utf8')).map(route)));
