import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, either, FUNCTION, OBJECT, type Rule } from '../../base/option-rules.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import { post } from './post.ts';
import { checkLoad, type SparqlSource } from './source.ts';

export interface EndpointOptions {
  /** The query service. A user and password in it are sent as Basic authentication. */
  url: string;
  /** The Graph Store Protocol service, which only `load` needs. */
  graphStoreUrl?: string;
  /** A function is asked before each request, for a token that expires. */
  headers?: Record<string, string> | (() => Awaitable<Record<string, string>>);
}

const DATASET = ['default-graph-uri', 'named-graph-uri'];
const ADDRESS: Rule = [
  (url) =>
    typeof url === 'string' &&
    /^https?:\/\//i.test(url) &&
    URL.canParse(url) &&
    ![...DATASET, 'graph', 'default'].some((key) => new URL(url).searchParams.has(key)),
  'an http or https URL that names no graph',
];
const RULES: Record<keyof EndpointOptions, Rule> = {
  url: ADDRESS,
  graphStoreUrl: ADDRESS,
  headers: either(OBJECT, FUNCTION),
};
const LOAD_REPLY_BYTES = 1 << 20;

/**
 * A server that speaks the SPARQL 1.1 Protocol.
 *
 * @example
 * const source = sparqlEndpoint({ url: 'http://localhost:7878/query', headers: { authorization: `Bearer ${token}` } });
 */
export function sparqlEndpoint(options: EndpointOptions): SparqlSource {
  checkOptions('sparqlEndpoint()', options, RULES, ['url']);
  const { url, graphStoreUrl, headers = {} } = options;
  const own = (): Awaitable<Record<string, string>> => (typeof headers === 'function' ? headers() : headers);
  return {
    async query({ text, graphs, maxBytes, signal }) {
      const form = new URLSearchParams({ query: text });
      for (const key of DATASET) for (const graph of graphs) form.append(key, graph);
      const type = 'application/x-www-form-urlencoded';
      const accept = 'application/sparql-results+json';
      return post({ url, headers: await own(), type, accept, body: String(form), maxBytes, signal });
    },
    async load(graph, turtle, { signal } = {}) {
      const body = checkLoad(graph, turtle);
      if (!graphStoreUrl)
        throw new PerdureError('INVALID_CONFIGURATION', 'To load data, give sparqlEndpoint() a "graphStoreUrl".');
      const request = { url: graphStoreUrl, graph, type: 'text/turtle', accept: '*/*', body };
      await post({ ...request, headers: await own(), maxBytes: LOAD_REPLY_BYTES, signal });
    },
  };
}
