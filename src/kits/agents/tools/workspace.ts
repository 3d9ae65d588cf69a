import { posix } from 'node:path';
import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import { COUNT, checkOptions } from '../../../base/option-rules.ts';
import { merge } from '../../../graph/state/channels.ts';
import { remove } from '../../../graph/state/update.ts';
import type { AgentContext } from '../agent-options.ts';
import { NAME, SCHEDULING, type Tool, type ToolScheduling, tool } from './tool.ts';

const state = { files: merge(z.string()) };
type Context = AgentContext<typeof state>;

export interface WorkspaceToolsOptions extends ToolScheduling {
  /** What all the files together may take, 1 MiB unless set. */
  maxBytes?: number;
  /** Put before the tools' names, for an agent that also has `fileTools`. */
  prefix?: string;
}

/**
 * `list_files`, `read_file`, `write_file`, `edit_file` and `delete_file`, for text files that are kept in the agent's
 * state under `files`, by path. They belong to the run or its thread, and no disk is touched. Put the list's `state` in
 * the agent's own to have that key typed.
 *
 * @example
 * const workspace = workspaceTools();
 * const writer = createAgent({ name: 'writer', model, tools: workspace, state: workspace.state });
 */
export function workspaceTools(options: WorkspaceToolsOptions = {}): Tool[] & { state: typeof state } {
  checkOptions('workspaceTools()', options, { maxBytes: COUNT, prefix: NAME, ...SCHEDULING });
  const { maxBytes = 1024 ** 2, prefix = '', ...scheduling } = options;
  // Two edits of a file in one reply must not each start from the same text.
  const shared = { ...scheduling, state, sequential: true };

  function save(ctx: Context, path: string, text: string): string {
    const { files } = ctx.state;
    const after = bytesOf({ ...files, [path]: text });
    if (after > maxBytes && after > bytesOf(files))
      throw refusal(`The files would take ${after} bytes, and may take ${maxBytes}. Delete or shorten some.`);
    ctx.update({ files: { [path]: text } });
    return `Wrote ${Buffer.byteLength(text)} bytes to ${path}.`;
  }

  const path = z.string().min(1).max(1024).describe('Such as notes/plan.md.');
  const tools: Tool[] = [
    tool({
      ...shared,
      name: `${prefix}list_files`,
      description: 'Lists the files in your workspace, with their sizes.',
      input: z.object({}),
      execute: (_input, ctx) =>
        Object.entries(ctx.state.files)
          .map(([name, text]) => `${name} (${Buffer.byteLength(text)} bytes)`)
          .sort()
          .join('\n') || 'There are no files.',
    }),
    tool({
      ...shared,
      name: `${prefix}read_file`,
      description: 'Gives the text of a file in your workspace.',
      input: z.object({ path }),
      execute: ({ path }, ctx) => open(ctx, path).text || 'The file is empty.',
    }),
    tool({
      ...shared,
      name: `${prefix}write_file`,
      description: 'Creates a text file in your workspace, or replaces all of its text.',
      input: z.object({ path, text: z.string() }),
      execute: ({ path, text }, ctx) => save(ctx, keyFor(ctx, path), text),
    }),
    tool({
      ...shared,
      name: `${prefix}edit_file`,
      description: 'Replaces one passage of a file in your workspace.',
      input: z.object({
        path,
        find: z.string().min(1).describe('The exact passage, which must be in the file just once.'),
        replace: z.string(),
      }),
      execute({ path, find, replace }, ctx) {
        const { key, text } = open(ctx, path);
        const at = text.indexOf(find);
        if (at < 0) throw refusal(`That passage is not in ${key}. Read the file, and copy it exactly.`);
        if (text.includes(find, at + 1)) throw refusal(`That passage is in ${key} more than once. Give more of it.`);
        return save(ctx, key, text.slice(0, at) + replace + text.slice(at + find.length));
      },
    }),
    tool({
      ...shared,
      name: `${prefix}delete_file`,
      description: 'Deletes a file from your workspace.',
      input: z.object({ path }),
      execute({ path }, ctx) {
        const { key } = open(ctx, path);
        ctx.update({ files: remove(key) });
        return `Deleted ${key}.`;
      },
    }),
  ];
  return Object.assign(tools, { state });
}

/** `/a.md`, `./a.md` and `a.md` are one file. One that the run was started with keeps the path that it was given. */
function keyFor({ state: { files } }: Context, path: string): string {
  const plain = (name: string): string => posix.join('/', name).slice(1);
  const key = plain(path);
  if (key === '' || key === '__proto__' || key.endsWith('/'))
    throw refusal(`${JSON.stringify(path)} cannot be the name of a file.`);
  return Object.hasOwn(files, path) ? path : (Object.keys(files).find((name) => plain(name) === key) ?? key);
}

function open(ctx: Context, path: string): { key: string; text: string } {
  const { files } = ctx.state;
  const key = keyFor(ctx, path);
  const text = Object.hasOwn(files, key) ? files[key] : undefined;
  if (text === undefined) throw refusal(`There is no file ${key}. ${suggest(key, Object.keys(files))}`);
  return { key, text };
}

function bytesOf(files: Record<string, string>): number {
  return Object.entries(files).reduce((sum, [path, text]) => sum + Buffer.byteLength(path + text), 0);
}

function refusal(message: string): PerdureError {
  return new PerdureError('TOOL_FAILED', message);
}
