import { z } from 'zod';
import { isSchema } from '../../../base/option-rules.ts';
import { parsedBy } from '../../../base/transforms.ts';
import type { StateFrom, StateShape } from '../../../graph/state/state-types.ts';
import { messages } from '../messages/message.ts';
import { allowanceSchema } from './budget.ts';

/** Where the loop stands in one request. It is made afresh for each, since a thread keeps the rest of the state. */
const requestSchema = z.object({
  startedAt: z.number(),
  /** The agent's own model calls. */
  turns: z.number(),
  allowance: allowanceSchema.optional(),
  skill: z.string().optional(),
  /** Why the latest answer was refused. */
  problem: z.string().optional(),
  /** What the output limit let through of an answer that the model is going on with. */
  begun: z.string().optional(),
  /** The tokens that prompts are held to, once the model has refused one for its size. */
  window: z.number().optional(),
  /** A hash of the typed input, by which a later turn can tell whether it was given a new one. */
  inputHash: z.string().optional(),
  /** The ids of the calls that wait for an earlier one, since their tools are sequential. */
  queued: z.array(z.string()).optional(),
  /** Set while the latest message's tool calls have yet to be dispatched: whether the model got to their end. */
  calling: z.enum(['whole', 'cut']).optional(),
});

/** The loop's own keys have a prefix, so that a parent graph does not share them by accident. */
const STATE = {
  messages: messages(),
  input: z.unknown().optional(),
  answer: z.string().optional(),
  output: z.unknown().optional(),
  /** It takes any value, since a parent graph may have a key of this name for a purpose of its own. */
  truncated: z.unknown().optional() as z.ZodType<boolean | undefined>,
  agentSummary: z.object({ text: z.string(), upTo: z.string() }).optional(),
  agentRequest: requestSchema.optional(),
  /** What a parent agent gives, until the request takes it over. */
  agentAllowance: allowanceSchema.optional(),
  /** Never stored: a tool's bare result passes through its middleware under this key. */
  agentToolResult: z.unknown().optional(),
};

/** A key that an agent has no use for is left out, so that it neither takes it as input nor shares it with a parent. */
export function stateFor(
  input: z.ZodType | undefined,
  hasOutput: boolean,
  parser: unknown,
  own?: StateShape,
): StateShape {
  const { input: _input, output: anything, ...rest } = STATE;
  const parsed = isSchema(parser) ? parsedBy(z.unknown().optional(), parser as z.ZodType) : anything;
  return {
    ...rest,
    ...(input && { input: input.optional() }),
    ...(hasOutput && { output: parsed }),
    ...(own && { ...own, ...TOOL_UPDATES }),
  };
}

/** Never stored: a tool's updates pass through its middleware beside its result, so a cache keeps them too. */
const TOOL_UPDATES = { agentToolUpdates: z.unknown().optional() };

export function isLoopKey(key: string): boolean {
  return Object.hasOwn(STATE, key) || /^agent[A-Z]/.test(key);
}

export type LoopState = StateFrom<typeof STATE>;
export type RequestState = z.infer<typeof requestSchema>;

export function requestOf({ agentRequest }: LoopState): RequestState {
  return agentRequest ?? { startedAt: Date.now(), turns: 0 };
}

/** The names of the loop's nodes. */
export const NODES = {
  start: 'start',
  next: 'next',
  choose: 'choose-skill',
  summarize: 'summarize',
  model: 'model',
  repair: 'repair',
  approve: 'approve',
  before: (index: number): string => (index === 0 ? 'before-agent' : `before-agent-${index + 1}`),
  after: (index: number): string => (index === 0 ? 'after-agent' : `after-agent-${index + 1}`),
  tool: (name: string): string => `tool:${name}`,
  skill: (name: string): string => `skill:${name}`,
} as const;
