import { messageOf, PerdureError } from '../base/errors/perdure-error.ts';
import { redactText } from '../base/errors/redact.ts';
import { type Definition, withSubgraphs } from '../graph/definition.ts';
import type { Resource } from '../graph/nodes/resource.ts';
import type { Check } from './readiness.ts';

/** The resources that one worker has open. */
export class Resources {
  readonly #values = new Map<Resource, unknown>();

  /** Opens them one at a time, as they are listed. After a failure, `close` closes those that did open. */
  async open(graphs: readonly Definition[]): Promise<void> {
    for (const graph of withSubgraphs(graphs)) {
      for (const resource of graph.resources ?? []) {
        if (this.#values.has(resource)) continue;
        try {
          this.#values.set(resource, await resource.open?.());
        } catch (cause) {
          const message = `Resource "${resource.name}" of graph "${graph.name}" did not open, so the worker did not start: ${reason(cause)}`;
          throw new PerdureError('RESOURCE_FAILED', message, { cause, graph: graph.name });
        }
      }
    }
  }

  readonly get = <Value>(resource: Resource<Value>): Value => {
    if (this.#values.has(resource)) return this.#values.get(resource) as Value;
    const message = `Resource "${resource?.name}" is not open on this worker. List that very object in the graph's "resources".`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  };

  checks(): Check[] {
    return [...this.#values]
      .filter(([resource]) => resource.check)
      .map(([resource, value]) => ({ name: resource.name, run: (signal) => resource.check?.(value, signal) }));
  }

  /** Closes every one, the last first, and only then throws for any that failed. */
  async close(): Promise<void> {
    const failures: { text: string; cause: unknown }[] = [];
    for (const [resource, value] of [...this.#values].reverse()) {
      this.#values.delete(resource);
      try {
        await resource.close?.(value);
      } catch (cause) {
        failures.push({ text: `Resource "${resource.name}" did not close: ${reason(cause)}`, cause });
      }
    }
    if (failures.length === 0) return;
    throw new PerdureError('RESOURCE_FAILED', failures.map(({ text }) => text).join('\n'), {
      cause: failures[0]?.cause,
    });
  }
}

/** A driver's error often quotes its connection string. */
function reason(thrown: unknown): string {
  return redactText(messageOf(thrown));
}
