import { z } from 'zod';
import { append } from '../../graph/state/channels.ts';
import type { StateFrom } from '../../graph/state/state-types.ts';
import type { StateGraph } from '../../graph/state-graph.ts';
import { type Checks, parseValue } from './checking/check-value.ts';
import type { PartResult } from './extracting/by-model.ts';
import type { Doubt, Draft, Extraction } from './extraction.ts';
import { readingState } from './reading/reading-nodes.ts';

/** Runs store it, so a change of meaning needs a higher `version` on the graph. */
export const extractorState = {
  ...readingState,
  method: z.enum(['model', 'rules']),
  parts: append(z.custom<PartResult>()),
  draft: z.custom<Draft>().optional(),
  /** All that is open: the draft's doubts, and those about its value. */
  doubts: z.custom<Doubt[]>().optional(),
  verdict: z.enum(['accepted', 'rejected']).optional(),
  usage: z.record(z.string(), z.number()).optional(),
};

export type ExtractorState = StateFrom<typeof extractorState>;
export type Builder = StateGraph<typeof extractorState>;

export function draftOf({ draft }: ExtractorState): Draft {
  return draft ?? { value: {}, fields: {}, doubts: [] };
}

/** The result of a run that has ended, or what a waiting one has so far. */
export async function extractionOf(
  state: ExtractorState,
  checks: Checks,
): Promise<Extraction<Record<string, unknown>>> {
  const { doubts = [], verdict, method, pages, usage = {} } = state;
  const { value, fields } = draftOf(state);
  const status = verdict ?? (doubts.length > 0 ? 'doubtful' : 'checked');
  return { status, value: await parseValue(value, checks), doubts, fields, method, pages: pages.length, usage };
}
