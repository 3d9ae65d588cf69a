import type { IncomingMessage } from 'node:http';
import { type Context, Hono } from 'hono';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { dashboardFile } from './dashboard.ts';
import type { Handler } from './handler.ts';
import { openApiDocument } from './openapi.ts';
import { problemResponse } from './problem.ts';
import type { Route } from './route.ts';
import { ROUTES } from './routes/table.ts';
import { Scope } from './scope.ts';
import type { Service } from './service.ts';

/** `originalUrl` is Express's. */
type Env = { Bindings: { incoming?: IncomingMessage & { originalUrl?: string } } };

const CLIENT_LEFT = 499;

export function createApp(service: Service): Handler {
  const app = new Hono<Env>({ strict: false }).basePath(service.basePath || '/');
  const scopeOf = async (c: Context<Env>): Promise<Scope> => {
    const scope = new Scope(service, c.req.raw, await service.authenticate?.(c.req.raw, peerOf(c)));
    service.requests.spend(scope.account);
    return scope;
  };

  // Health probes may use any host name. The reply holds no data, so it skips the access checks.
  app.get('/healthz', (c) => c.json({ status: 'alive' }));
  app.use(async (c, next) => {
    service.sites.check(c.req.raw, peerOf(c));
    return c.req.method === 'OPTIONS' && c.req.header('access-control-request-method') ? preflight(c.req.raw) : next();
  });
  for (const route of ROUTES)
    app.on(route.method, patternOf(route), async (c) => route.respond(await scopeOf(c), c.req.param()));
  for (const route of ROUTES) app.all(patternOf(route), () => notAllowed(route));
  let document: object | undefined;
  app.get('/openapi.json', async (c) => {
    await scopeOf(c);
    document ??= openApiDocument(service);
    return Response.json(document);
  });
  app.get('/', (c) => {
    const [path = ''] = (c.env.incoming?.originalUrl ?? c.env.incoming?.url ?? c.req.url).split('?');
    // The page's addresses are relative, so under a prefix its own must end with a slash.
    return path.endsWith('/')
      ? dashboardFile('index.html', c.req.raw)
      : c.redirect(`./${path.split('/').at(-1)}/`, 308);
  });
  app.get('/:file', (c) => dashboardFile(c.req.param('file'), c.req.raw));
  app.notFound(() =>
    problemResponse(new PerdureError('NOT_FOUND', 'There is no such path. /openapi.json lists them.')),
  );
  // Hono hands this hook only an `Error`, so everything that is thrown is dealt with below.
  app.onError((error) => Promise.reject(error));

  return async (request, env) => {
    // Hono's Node server aborts only a signal that was asked for before the caller left.
    const { signal, headers } = request;
    let response: Response;
    try {
      response = await app.fetch(request, env ?? {});
    } catch (thrown) {
      response = signal.aborted ? new Response(null, { status: CLIENT_LEFT }) : problemResponse(thrown, {}, request);
    }
    return withHeaders(response, service.sites.sharedWith(headers));
  };
}

function peerOf(c: Context<Env>): string | undefined {
  return c.env.incoming?.socket?.remoteAddress;
}

function patternOf({ path }: Route): string {
  return path.replace(/\{(\w+)\}/g, ':$1');
}

function notAllowed({ path }: Route): Response {
  const allow = ROUTES.flatMap((route) => (route.path === path ? route.method : [])).join(', ');
  return problemResponse(new PerdureError('METHOD_NOT_ALLOWED', `This path takes ${allow}.`), { allow });
}

function preflight({ headers }: Request): Response {
  return new Response(null, {
    status: 204,
    headers: {
      'access-control-allow-methods': 'GET, POST, PATCH, DELETE',
      'access-control-allow-headers': headers.get('access-control-request-headers') ?? '',
      'access-control-max-age': '600',
    },
  });
}

function withHeaders(response: Response, origin: string | undefined): Response {
  const { headers } = response;
  if (!headers.has('cache-control')) headers.set('cache-control', 'no-store');
  headers.set('x-content-type-options', 'nosniff');
  headers.append('vary', 'origin');
  if (origin === undefined) return response;
  // By name, since a browser takes "*" literally in a request with credentials.
  headers.set('access-control-expose-headers', [...headers.keys()].join(', '));
  headers.set('access-control-allow-origin', origin);
  headers.set('access-control-allow-credentials', 'true');
  return response;
}
