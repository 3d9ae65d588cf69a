import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { namedNode, Store } from 'oxigraph';
import { sparqlEndpoint, sparqlTool } from 'perdure/sparql';

export const EX = 'http://example.org/';

export const define = (source, query: string, more = {}) =>
  sparqlTool({ name: 'find', description: 'Finds.', source, graphs: 'tenant', prefixes: { '': EX }, query, ...more });

export const call = (tool, args = {}, context: object = { tenantId: 'acme' }, signal = new AbortController().signal) =>
  tool.call(args, { context, signal, annotate() {} });

export async function listen(handler: RequestListener) {
  const server = createServer(handler);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close };
}

/**
 * An endpoint over Oxigraph that heeds only one of the two ways to name a dataset, and otherwise reads every graph. The
 * one that heeds the query also expands \u escapes before it parses, as SPARQL 1.1 has it.
 */
export async function oxigraphEndpoint(heeds: 'protocol' | 'query') {
  const store = new Store();
  const { url, close } = await listen(async (request, response) => {
    const body = await text(request);
    try {
      const graph = new URL(request.url ?? '', url).searchParams.get('graph');
      if (graph) {
        store.load(body, { format: request.headers['content-type'] ?? '', to_graph_name: namedNode(graph) });
        return response.writeHead(204).end();
      }
      const form = new URLSearchParams(body);
      const sent = form.get('query') ?? '';
      const query =
        heeds === 'protocol'
          ? sent.replace(/^(.*?)(FROM (NAMED )?<[^>]*>\s)+/, '$1')
          : sent.replace(/\\u([\da-fA-F]{4})|\\U([\da-fA-F]{8})/g, (_, a, b) =>
              String.fromCodePoint(Number.parseInt(a ?? b, 16)),
            );
      const [defaults, named] = ['default-graph-uri', 'named-graph-uri'].map((key) => form.getAll(key).map(namedNode));
      const dataset =
        heeds === 'protocol'
          ? {
              ...(defaults.length ? { default_graph: defaults } : { use_default_graph_as_union: true }),
              ...(named.length && { named_graphs: named }),
            }
          : { use_default_graph_as_union: !query.includes('FROM <') };
      response.end(store.query(query, { ...dataset, results_format: request.headers.accept }));
    } catch (error) {
      response.writeHead(400).end(String(error));
    }
  });
  return { source: sparqlEndpoint({ url: `${url}/query`, graphStoreUrl: `${url}/store` }), close };
}
