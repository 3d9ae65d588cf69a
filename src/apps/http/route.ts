import { z } from 'zod';
import { wellFormedJson } from '../../base/text.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import { readJson } from './body.ts';
import { invalid } from './problem.ts';
import type { Scope } from './scope.ts';

/** One line of the route table. Its schemas check the request, shape the response and make the OpenAPI document. */
export interface Route {
  /** OpenAPI's `operationId`, and so a method's name in generated clients. */
  name: string;
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** With its parameters in braces, as in `/api/runs/{id}`. */
  path: string;
  summary: string;
  /** Only for the role `admin`. */
  admin?: true;
  query?: z.ZodObject;
  /** By their names in lower case. */
  headers?: z.ZodObject;
  body?: z.ZodType;
  /** Turns what `handle` gives into JSON. With none the status is 204, unless `handle` gives a `Response`. */
  response?: z.ZodType;
  status?: 201 | 202;
  /** The response is a stream of server-sent events, each with JSON of this schema as its data. */
  events?: z.ZodType;
  respond(scope: Scope, params: Record<string, string>): Promise<Response>;
}

type ParamsOf<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | ParamsOf<Rest> : never;

interface RouteOptions<Path, Query, Headers, Body, Reply>
  extends Omit<Route, 'path' | 'query' | 'headers' | 'body' | 'response' | 'respond'> {
  path: Path;
  query?: Query;
  headers?: Headers;
  body?: Body;
  response?: Reply;
  handle(
    scope: Scope,
    given: Record<ParamsOf<Path>, string> & {
      query: z.output<Query>;
      headers: z.output<Headers>;
      body: z.output<Body>;
    },
  ): Awaitable<NoInfer<z.input<Reply>> | Response>;
}

const NOTHING = z.strictObject({});
const PARAMS = z.record(
  z.string(),
  z
    .string()
    .refine((id) => Buffer.byteLength(id) <= 1000 && !/\p{Cc}/u.test(id), 'must be one line of at most 1000 bytes'),
);

export function route<
  Path extends string,
  Query extends z.ZodObject,
  Headers extends z.ZodObject,
  Body extends z.ZodType,
  Reply extends z.ZodType = z.ZodVoid,
>({ handle, ...described }: RouteOptions<Path, Query, Headers, Body, Reply>): Route {
  const { admin, query = NOTHING, headers, body = NOTHING, response, status = response ? 200 : 204 } = described;
  return {
    ...described,
    async respond(scope, params) {
      const { request, service } = scope;
      if (admin) scope.requireAdmin();
      const filled = (pairs: Iterable<[string, string]>): object =>
        Object.fromEntries([...pairs].filter(([, value]) => value !== ''));
      const given = {
        ...checked(PARAMS, params, 'The path'),
        query: checked(query, filled(new URL(request.url).searchParams), 'The query'),
        headers: headers && checked(headers, filled(request.headers), 'A header'),
        body: checked(body, (await readJson(request, service.maxBodyBytes)) ?? {}, 'The body'),
      };
      const result = await whileWanted(scope, () => handle(scope, given as Parameters<typeof handle>[1]));
      if (result instanceof Response) return result;
      if (!response) return new Response(null, { status });
      const json = wellFormedJson(JSON.stringify(response.parse(result)));
      return new Response(json, { status, headers: { 'content-type': 'application/json' } });
    },
  };
}

/** Aborts the calls to Temporal once the caller has left or the request has failed. They would wait for a worker for ever. */
async function whileWanted<T>({ request, service }: Scope, work: () => Awaitable<T>): Promise<T> {
  const unwanted = new AbortController();
  request.signal.throwIfAborted();
  request.signal.addEventListener('abort', () => unwanted.abort());
  try {
    return await service.session.until(unwanted.signal, work);
  } catch (error) {
    unwanted.abort();
    throw error;
  }
}

function checked<Schema extends z.ZodType>(schema: Schema, value: unknown, subject: string): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw invalid('INVALID_REQUEST', subject, result.error.issues);
}
