import { ANYTHING, COUNT, FLAG, FUNCTION, type Rule } from '../../base/option-rules.ts';
import { type Client, sessionOf } from '../../client/internal.ts';
import { isSignal, type Signal } from '../../graph/context/durable.ts';
import { type Graph, isGraph } from '../../graph/graph.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import type { Caller } from './access/caller.ts';
import { hostnameOf, originOf } from './access/sites.ts';

export interface HandlerOptions {
  client: Client;
  /** The graphs that callers may start. Runs of any others but their subgraphs are out of reach. */
  graphs: readonly Graph[];
  /** The signals that callers may send, none unless set. Their data is checked before it is sent. */
  signals?: readonly Signal[];
  /** Who holds each key. Unless this or `authenticate` is set, it is the JSON in `PERDURE_API_KEYS`. */
  apiKeys?: readonly (Caller & { key: string })[];
  /** Tells who sent a request, or gives nothing to refuse it. To read the body, use `request.clone()`. */
  authenticate?(request: Request): Awaitable<Caller | null | undefined>;
  /** Whether runs and threads belong to the user who began them. Unless set, a tenant's users share them. */
  separateUsers?: boolean;
  /** Names, beside those of loopback, by which it may be asked for. With authentication, any unless set. */
  allowedHosts?: readonly string[];
  /** Other sites whose pages may call the API, such as `https://app.example.com`. */
  allowedOrigins?: readonly string[];
  /** The prefix that it is mounted under, for a server that leaves the prefix in the URL. */
  basePath?: string;
  /** 10,000,000 unless set. */
  maxBodyBytes?: number;
  /** For each caller, 3,000 unless set. */
  maxRequestsPerMinute?: number;
  /** Open at once for each caller, 100 unless set. */
  maxStreams?: number;
  /** Abort it as your server stops. It ends the open streams, which would keep the server from closing. */
  signal?: AbortSignal;
}

const listOf = (test: (text: string) => unknown, expected: string): Rule => [
  (value) => Array.isArray(value) && value.every((item) => typeof item === 'string' && test(item)),
  expected,
];

export const HANDLER_RULES: Record<keyof HandlerOptions, Rule> = {
  client: [(value) => sessionOf(value) !== undefined, 'what "await connect()" gives'],
  graphs: [(value) => Array.isArray(value) && value.length > 0 && value.every(isGraph), 'a list of compiled graphs'],
  signals: [(value) => Array.isArray(value) && value.every(isSignal), 'a list of what defineSignal() gives'],
  apiKeys: ANYTHING,
  authenticate: FUNCTION,
  separateUsers: FLAG,
  allowedHosts: listOf(hostnameOf, 'a list of host names, such as "agents.example.com"'),
  allowedOrigins: listOf(originOf, 'a list of origins, such as "https://app.example.com"'),
  basePath: [(value) => typeof value === 'string' && /^(\/[\w.~-]+)*\/?$/.test(value), 'a path such as "/agents"'],
  maxBodyBytes: COUNT,
  maxRequestsPerMinute: COUNT,
  maxStreams: COUNT,
  signal: [(value) => value instanceof AbortSignal, 'an AbortSignal'],
};
