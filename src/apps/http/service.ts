import { setMaxListeners } from 'node:events';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions } from '../../base/option-rules.ts';
import { type Client, type Session, sessionOf } from '../../client/internal.ts';
import type { Signal } from '../../graph/context/durable.ts';
import { type Definition, withSubgraphs } from '../../graph/definition.ts';
import { definitionOf, type Graph } from '../../graph/graph.ts';
import { type Authenticate, authenticatorFor } from './access/authenticate.ts';
import { Rate, StreamCount } from './access/limits.ts';
import { Sites } from './access/sites.ts';
import { HANDLER_RULES, type HandlerOptions } from './handler-options.ts';

/** What all of one handler's requests share. */
export interface Service {
  client: Client;
  session: Session;
  /** Those that may be started. */
  graphs: ReadonlyMap<string, Graph>;
  /** The graphs whose runs callers may access: those above, and their subgraphs. */
  definitions: ReadonlyMap<string, Definition>;
  /** Those that may be sent. */
  signals: ReadonlyMap<string, Signal>;
  /** There is none when only this machine is served. */
  authenticate: Authenticate | undefined;
  separateUsers: boolean;
  sites: Sites;
  basePath: string;
  maxBodyBytes: number;
  requests: Rate;
  streams: StreamCount;
  /** Ends the open streams. */
  stopping: AbortSignal | undefined;
}

export function openService(options: HandlerOptions): Service {
  checkOptions('createHandler()', options, HANDLER_RULES, ['client', 'graphs']);
  const { client, graphs, basePath = '', maxBodyBytes = 10_000_000, signal: stopping } = options;
  // Each open stream adds a listener to this signal, so Node's limit on listeners is lifted.
  if (stopping) setMaxListeners(0, stopping);
  const definitions = new Map<string, Definition>();
  for (const definition of withSubgraphs(graphs.map(definitionOf))) {
    if (definitions.has(definition.name))
      throw new PerdureError('INVALID_GRAPH', `Two different graphs are named "${definition.name}". Rename one.`);
    definitions.set(definition.name, definition);
  }
  const signals = new Map<string, Signal>();
  for (const signal of new Set(options.signals)) {
    if (signals.has(signal.name)) {
      const message = `Two different signals are named "${signal.name}". Rename one, or define it once and import it.`;
      throw new PerdureError('INVALID_CONFIGURATION', message);
    }
    signals.set(signal.name, signal);
  }
  const authenticate = authenticatorFor(options);
  const { separateUsers = false } = options;
  if (separateUsers && !authenticate) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      'Users can be kept apart only if they are known. Give API keys, or "authenticate".',
    );
  }
  return {
    client,
    session: sessionOf(client) as Session,
    graphs: new Map(graphs.map((graph) => [graph.name, graph])),
    definitions,
    signals,
    authenticate,
    separateUsers,
    sites: new Sites(options, authenticate !== undefined),
    basePath: basePath.replace(/\/$/, ''),
    maxBodyBytes,
    requests: new Rate(options.maxRequestsPerMinute ?? 3000, 'requests'),
    streams: new StreamCount(options.maxStreams ?? 100),
    stopping,
  };
}
