import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { z } from 'zod';
import { PerdureError } from '../../../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, FLAG, TEXT } from '../../../../base/option-rules.ts';
import { APPROVAL, NAME, SCHEDULING, type Tool, type ToolOptions, type ToolScheduling, tool } from '../tool.ts';
import { confine } from './confine.ts';
import { readText, writeText } from './text-file.ts';

type Write = { path: string; text: string };
type ReadTool = Tool<{ path: string }, string>;
type WriteTool = Tool<Write, string>;

export interface FileToolsOptions extends ToolScheduling {
  /** Leaves out `write_file`. */
  readOnly?: boolean;
  /** For writes. */
  needsApproval?: ToolOptions<Write>['needsApproval'];
  approvalRoles?: ToolOptions<Write>['approvalRoles'];
  /** The largest file that is read or written, 1 MiB unless set. */
  maxBytes?: number;
  /** Put before the tools' names, for an agent that has two folders. */
  prefix?: string;
}

const RULES = { readOnly: FLAG, ...APPROVAL, maxBytes: COUNT, prefix: NAME, ...SCHEDULING };

/** Node's own messages hold the whole path, which the model need not learn. */
const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'a part of its path is not a folder',
  EACCES: 'permission is denied',
  ENAMETOOLONG: 'its name is too long',
  ENOSPC: 'the disk is full',
};

/**
 * `read_file` and `write_file`, for text files inside one folder of the worker's machine.
 *
 * @example
 * const agent = createAgent({ name: 'editor', model, tools: fileTools('drafts', { needsApproval: true }) });
 */
export function fileTools(folder: string, options?: FileToolsOptions & { readOnly?: false }): [ReadTool, WriteTool];
export function fileTools(folder: string, options: FileToolsOptions): [ReadTool, ...WriteTool[]];
export function fileTools(folder: string, options: FileToolsOptions = {}): [ReadTool, ...WriteTool[]] {
  checkOptions('fileTools()', { ...options, folder }, { ...RULES, folder: TEXT }, ['folder']);
  const { readOnly, needsApproval, approvalRoles, maxBytes = 1024 ** 2, prefix = '', ...scheduling } = options;
  const base = resolve(folder);

  async function at<T>(path: string, verb: string, work: (file: string) => Promise<T>): Promise<T> {
    const root = await realpath(base).catch(() => {
      throw new PerdureError('TOOL_FAILED', 'The folder of the file tools is not on this worker. Create it.');
    });
    try {
      return await work(await confine(root, path));
    } catch (error) {
      if (error instanceof PerdureError) throw error;
      const { code, message } = error as NodeJS.ErrnoException;
      const reason = code ? (REASONS[code] ?? code) : message;
      const retryable = /^(EMFILE|ENFILE|EBUSY|EAGAIN|EIO)$/.test(code ?? '');
      throw new PerdureError('TOOL_FAILED', `Cannot ${verb} ${JSON.stringify(path)}: ${reason}.`, { retryable });
    }
  }

  const path = z.string().min(1).max(1024).describe('Relative to the folder, such as notes/plan.md.');
  const read = tool({
    ...scheduling,
    name: `${prefix}read_file`,
    description: 'Gives the text of a file.',
    input: z.object({ path }),
    execute: ({ path }) => at(path, 'read', (file) => readText(file, maxBytes)),
  });
  const write = tool({
    ...scheduling,
    name: `${prefix}write_file`,
    description: 'Creates a text file, or replaces all of its text.',
    input: z.object({ path, text: z.string() }),
    needsApproval,
    approvalRoles,
    async execute({ path, text }) {
      await at(path, 'write', (file) => writeText(file, text, maxBytes));
      return `Wrote ${Buffer.byteLength(text)} bytes to ${path}.`;
    },
  });
  return readOnly ? [read] : [read, write];
}
