import { PerdureError } from '../../base/errors/perdure-error.ts';
import { isIri } from './iri.ts';

export interface SparqlRequest {
  text: string;
  /** Never empty. They are the named graphs, and together the default graph. */
  graphs: readonly string[];
  maxBytes: number;
  signal: AbortSignal;
}

/** Where RDF data lives. */
export interface SparqlSource {
  /** For `sparqlTool`, which checks the query first. Gives SPARQL results as JSON text. */
  query(request: SparqlRequest): Promise<string>;
  /** Adds Turtle or N-Triples to one graph. Neither format can name another. */
  load(graph: string, turtle: string, options?: { signal?: AbortSignal }): Promise<void>;
}

/** The text to load, without a byte order mark. */
export function checkLoad(graph: string, turtle: string): string {
  if (isIri(graph) && typeof turtle === 'string') return turtle.replace(/^\uFEFF/, '');
  throw new PerdureError(
    'INVALID_INPUT',
    'load() takes an absolute IRI, such as graphIri() gives, and Turtle as text.',
  );
}

export function tooLarge(maxBytes: number): PerdureError {
  const message = `The query's result is over ${maxBytes} bytes. Ask for fewer rows, or raise the tool's "maxBytes".`;
  return new PerdureError('PAYLOAD_TOO_LARGE', message);
}
