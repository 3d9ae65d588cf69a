import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { missingPeer } from '../../platform/packages/peers.ts';
import { checkLoad, type SparqlSource, tooLarge } from './source.ts';

/** What is used of Oxigraph's `Store`. Spelt out so that these types need no optional package. */
interface OxigraphStore {
  query(text: string, options: object): unknown;
  load(text: string, options: { format: string; to_graph_name?: object }): void;
}

/**
 * An Oxigraph store in this process's memory: a new one, or yours.
 *
 * @example
 * const source = embeddedSparql();
 * await source.load(graphIri('tenant', { tenantId: 'acme' }), await readFile('acme.ttl', 'utf8'));
 */
export function embeddedSparql(given?: OxigraphStore): SparqlSource {
  if (given !== undefined && typeof given?.query !== 'function')
    throw new PerdureError('INVALID_CONFIGURATION', 'embeddedSparql() takes an Oxigraph Store, or nothing.');
  let made = given;
  const open = async (): Promise<{ store: OxigraphStore; namedNode(iri: string): object }> => {
    const { Store, namedNode } = await import('oxigraph').catch(missingPeer('oxigraph'));
    made ??= new Store() as OxigraphStore;
    return { store: made, namedNode };
  };
  return {
    async query({ text, graphs, maxBytes, signal }) {
      const { store, namedNode } = await open();
      signal.throwIfAborted();
      let json: string;
      try {
        const dataset = { default_graph: graphs.map(namedNode), named_graphs: graphs.map(namedNode) };
        json = String(store.query(text, { ...dataset, results_format: 'application/sparql-results+json' }));
      } catch (error) {
        throw new PerdureError('SPARQL_REFUSED', `The embedded store refused the query: ${messageOf(error)}`);
      }
      if (Buffer.byteLength(json) > maxBytes) throw tooLarge(maxBytes);
      return json;
    },
    async load(graph, turtle, { signal } = {}) {
      const text = checkLoad(graph, turtle);
      const { store, namedNode } = await open();
      signal?.throwIfAborted();
      try {
        store.load(text, { format: 'text/turtle', to_graph_name: namedNode(graph) });
      } catch (error) {
        throw new PerdureError('SPARQL_REFUSED', `The embedded store took none of the data: ${messageOf(error)}`);
      }
    },
  };
}
