import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import { isWireObject, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { StartOptions } from '../../client/internal.ts';
import { oversizeNotes } from '../../core/steps/notes.ts';
import type { Signal } from '../../graph/context/durable.ts';
import { definitionOf, type Graph } from '../../graph/graph.ts';
import { callerSchema } from './access/caller.ts';
import { invalid } from './problem.ts';
import type { Scope } from './scope.ts';

/** Characters of JSON. Past this, the check stops at the first issue: millions of them would fill the memory. */
const LARGE_INPUT = 100_000;

/**
 * A body's input as a value, checked. Decoding refuses all tags but those of values, so no body can name a blob.
 *
 * @param hasState For a thread: whether it may hold the required keys already.
 */
export async function checkInput(graph: Graph, wire: unknown, hasState?: () => Promise<boolean>): Promise<unknown> {
  const input = decode((wire === undefined ? {} : wire) as Wire);
  let issues = await issuesOf(graph.inputSchema, input, JSON.stringify(wire ?? {}).length > LARGE_INPUT);
  if (issues.length > 0 && !definitionOf(graph).input && (await hasState?.())) issues = ofGivenKeys(issues, input);
  if (issues.length > 0) throw invalid('INVALID_INPUT', `The input of graph "${graph.name}"`, issues);
  return input;
}

/** The same for a signal's data, which may be left out. */
export async function checkSignalData({ name, schema }: Signal, wire: unknown): Promise<unknown> {
  const data = decode(wire as Wire | undefined);
  const issues = await issuesOf(schema, data, JSON.stringify(wire ?? null).length > LARGE_INPUT);
  if (issues.length > 0) throw invalid('INVALID_SIGNAL', `Signal "${name}"`, issues, ['data']);
  return data;
}

/** The options of a new run: what the body asks for, with the caller in its context. */
export async function checkSettings(
  scope: Scope,
  graph: Graph,
  body: { context?: object; maxSteps?: number },
): Promise<Pick<StartOptions, 'context' | 'maxSteps'>> {
  const definition = definitionOf(graph);
  const { maxSteps } = body;
  scope.requireUser();
  if (maxSteps !== undefined && maxSteps > definition.maxSteps)
    scope.requireAdmin(`A "maxSteps" above the graph's ${definition.maxSteps}`);

  const asked = decode((body.context ?? {}) as Wire) as Record<string, unknown>;
  for (const key of scope.local ? [] : callerSchema.keyof().options) {
    if (Object.hasOwn(asked, key) && !isDeepStrictEqual(asked[key], scope.caller[key])) {
      const message = `"context.${key}" comes from your credentials. Leave it out of the body.`;
      throw new PerdureError('FORBIDDEN', message, { path: `context.${key}` });
    }
  }
  const identity = Object.entries(scope.caller).filter(([, value]) => value !== undefined);
  const context = { ...Object.fromEntries(identity), ...asked };

  const whole = { ...scope.service.session.context, ...context };
  const tooLarge = oversizeNotes({ context: encode(whole, 'INVALID_INPUT') as WireObject });
  if (tooLarge) throw tooLarge;
  // The worker's `addContext` may yet supply what is missing.
  const issues = ofGivenKeys((await definition.context?.safeParseAsync(whole))?.error?.issues ?? [], whole);
  if (issues.length > 0) throw invalid('INVALID_INPUT', `The context of graph "${graph.name}"`, issues, ['context']);
  return { context, maxSteps };
}

async function issuesOf(schema: z.ZodType, input: unknown, abortEarly: boolean): Promise<z.core.$ZodIssue[]> {
  try {
    // zod keeps this option for its own `validate`, which gives no issue.
    return (await schema.safeParseAsync(input, { abortEarly } as object)).error?.issues ?? [];
  } catch (error) {
    // Not every schema, nor every version of zod, stops early, and it passes all its issues as one call's arguments.
    if (!(abortEarly && error instanceof RangeError)) throw error;
    return [{ code: 'custom', path: [], message: 'it has too many faults to list' }];
  }
}

/** Leaves out the issues that only say that a key is missing. */
function ofGivenKeys(issues: readonly z.core.$ZodIssue[], value: unknown): z.core.$ZodIssue[] {
  return issues.filter(({ path: [key] }) => key === undefined || !isWireObject(value) || Object.hasOwn(value, key));
}
