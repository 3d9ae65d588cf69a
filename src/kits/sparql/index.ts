export { embeddedSparql } from './embedded-sparql.ts';
export { type EndpointOptions, sparqlEndpoint } from './endpoint.ts';
export { type GraphLevel, type GraphStrategy, graphIri } from './named-graphs.ts';
export type { SparqlResult } from './results.ts';
export type { SparqlSource } from './source.ts';
export { type SparqlToolOptions, sparqlTool } from './sparql-tool.ts';
export type { TermType } from './term-type.ts';
