import { z } from 'zod';
import { checkOptions, FUNCTION, TEXT } from '../../base/option-rules.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import { ctxFor } from '../../graph/context/released-step.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import { emitEvent } from './agent-event.ts';
import { type Tool, tool } from './tools/tool.ts';

/** A text that the model knows of by its description, and that is loaded only if it asks for it. */
export interface Knowledge {
  name: string;
  description: string;
  load(ctx: NodeContext): Awaitable<string>;
}

export function knowledgeTool(entries: readonly Knowledge[]): Tool {
  for (const entry of entries) {
    checkOptions(`Knowledge "${entry?.name}"`, entry, { name: TEXT, description: TEXT, load: FUNCTION }, [
      'name',
      'description',
      'load',
    ]);
  }
  return tool({
    name: 'load_knowledge',
    description: `Loads one of these texts:\n${entries.map(({ name, description }) => `- ${name}: ${description}`).join('\n')}`,
    input: z.object({ name: z.enum(entries.map(({ name }) => name)) }),
    execute({ name }, ctx) {
      emitEvent(ctx, { type: 'knowledge', name });
      const found = entries.find((entry) => entry.name === name);
      return found?.load(ctxFor(found.load, ctx));
    },
  });
}
