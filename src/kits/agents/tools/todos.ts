import { z } from 'zod';
import { checkOptions } from '../../../base/option-rules.ts';
import { SCHEDULING, type Tool, type ToolScheduling, tool } from './tool.ts';

const todosSchema = z
  .array(z.object({ text: z.string().trim().min(1).max(500), status: z.enum(['pending', 'in_progress', 'done']) }))
  .max(100);
const state = { todos: todosSchema.default([]) };
type Todos = z.output<typeof todosSchema>;

/**
 * `write_todos` and `read_todos`: a plan that the model keeps in the agent's state, under `todos`. It outlasts whatever
 * is trimmed or summarized. Put the list's `state` in the agent's own to have that key typed.
 *
 * @example
 * const todos = todoTools();
 * const planner = createAgent({ name: 'planner', model, tools: todos, state: todos.state });
 */
export function todoTools(
  options: ToolScheduling = {},
): [write: Tool<{ todos: Todos }, string>, read: Tool<Record<string, never>, string>] & { state: typeof state } {
  checkOptions('todoTools()', options, SCHEDULING);
  const shared = { ...options, state, sequential: true };
  const write = tool({
    ...shared,
    name: 'write_todos',
    description:
      'Replaces your to-do list. Use it to plan a task of several steps, and again whenever you begin or finish one.',
    input: z.object({ todos: todosSchema.describe('The whole list, in order, with what is done too.') }),
    execute({ todos }, ctx) {
      ctx.update({ todos });
      return `Saved. ${todos.filter(({ status }) => status === 'done').length} of ${todos.length} are done.`;
    },
  });
  const read = tool({
    ...shared,
    name: 'read_todos',
    description: 'Gives your to-do list.',
    input: z.object({}),
    execute: (_input, ctx) =>
      ctx.state.todos.map(({ text, status }) => `[${status}] ${text}`).join('\n') || 'The list is empty.',
  });
  return Object.assign<[typeof write, typeof read], { state: typeof state }>([write, read], { state });
}
