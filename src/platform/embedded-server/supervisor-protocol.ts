import type { TemporalBinary } from './binary-cache.ts';
import type { ServerLocation } from './launch.ts';
import type { Ports } from './ports.ts';

/** A supervisor's one argument, as JSON. */
export interface SupervisorOrders {
  directory: string;
  binary: TemporalBinary;
  /** The ports of a server that died under its users, who still dial them. */
  ports?: Ports;
}

/** The line that follows a supervisor's greeting, as JSON. A supervisor that is leaving hangs up instead. */
export type SupervisorReply = { location: ServerLocation } | { failure: string };
