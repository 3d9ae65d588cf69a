import { z } from 'zod';
import { append } from '../../../graph/state/channels.ts';
import type { StateFrom } from '../../../graph/state/state-types.ts';
import { allowanceSchema } from '../../agents/loop/budget.ts';
import { messages } from '../../agents/messages/message.ts';
import { STRATEGIES, type TeamState } from './team-options.ts';

const text = z.string().optional();
const contribution = z.object({
  member: z.string(),
  round: z.number(),
  task: text,
  answer: text,
  output: z.unknown().optional(),
  error: text,
  handedTo: text,
});

const request = z.object({
  startedAt: z.number(),
  allowance: allowanceSchema.optional(),
  /** The members who accepted it. */
  members: z.array(z.string()),
  strategy: z.enum(STRATEGIES).optional(),
  round: z.number(),
});

export const STATE = {
  messages: messages(),
  answer: text,
  output: z.unknown().optional(),
  contributions: append(contribution),
  decision: z.custom<TeamState['decision']>().optional(),
  teamRequest: request.optional(),
  agentAllowance: allowanceSchema.optional(),
};

export type State = StateFrom<typeof STATE>;
export type Request = z.infer<typeof request>;
