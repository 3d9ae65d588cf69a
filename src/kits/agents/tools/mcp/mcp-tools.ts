import { statSync } from 'node:fs';
import type { Client } from '@modelcontextprotocol/sdk/client/index.js';
import type { CallToolResult, Tool as Listed } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { toMilliseconds } from '../../../../base/duration.ts';
import { PerdureError } from '../../../../base/errors/perdure-error.ts';
import { checkOptions, FLAG, FUNCTION, NAMES, type Rule, TEXT } from '../../../../base/option-rules.ts';
import { deepWellFormed, startOf } from '../../../../base/text.ts';
import type { NodeContext } from '../../../../graph/context/node-context.ts';
import { ctxFor } from '../../../../graph/context/released-step.ts';
import { ROLES } from '../../../../graph/questions/question.ts';
import type { Awaitable } from '../../../../graph/state/state-types.ts';
import { missingPeer } from '../../../../platform/packages/peers.ts';
import { isJsonObject } from '../../json.ts';
import type { Media } from '../../messages/message.ts';
import { withMedia } from '../../messages/tool-output.ts';
import { HEADERS, URL_RULE } from '../endpoint.ts';
import { checkerFor, safeName, shownSchema } from '../foreign.ts';
import { APPROVAL, defineTool, NAME, SCHEDULING, type Tool, type ToolScheduling } from '../tool.ts';
import type { McpServer } from './server.ts';
import { McpSession } from './session.ts';

/** A tool as its server lists it. */
export interface McpToolInfo {
  name: string;
  description?: string;
  /** The server's own claims. */
  annotations?: { readOnlyHint?: boolean; destructiveHint?: boolean };
}

export interface McpToolsOptions extends ToolScheduling {
  /** Put before each name, to tell two servers' tools apart. */
  prefix?: string;
  /** Which of the server's tools to take. */
  filter?(tool: McpToolInfo): boolean;
  needsApproval?: boolean | ((tool: McpToolInfo, input: unknown, ctx: NodeContext) => Awaitable<boolean>);
  /** Who may approve a call to any of them. */
  approvalRoles?: readonly string[];
  /** Whether the model is shown the images and files in a result, which is then a `withMedia()`. Otherwise they are only named. */
  media?: boolean;
}

// The client's `listTools` and `callTool` are passed over. They keep the output schemas of the last page and connection
// alone, fail the whole list for one that they cannot compile, and hold an error's content to the schema too.
const schemas = () => import('@modelcontextprotocol/sdk/types.js').catch(missingPeer('@modelcontextprotocol/sdk'));

const MAX_PAGES = 1000;
const ENV: Rule = [
  (env) => isJsonObject(env) && Object.values(env).every((value) => typeof value === 'string' && !value.includes('\0')),
  'an object of strings (is a variable not set?)',
];
const FOLDER: Rule = [
  (path) => typeof path === 'string' && statSync(path, { throwIfNoEntry: false })?.isDirectory() === true,
  'a folder that exists',
];
const STDIO_RULES = { command: TEXT, args: [NAMES[0], 'a list of strings'] as Rule, env: ENV, cwd: FOLDER };
const RULES = { prefix: NAME, filter: FUNCTION, media: FLAG, ...APPROVAL, approvalRoles: ROLES, ...SCHEDULING };

/**
 * The tools that an MCP server has now. The connection holds no process open, so `close` is only for ending it early; a
 * later call makes a new one.
 *
 * @example
 * const tools = await mcpTools({ command: 'node', args: ['crm-server.js'] }, { prefix: 'crm_' });
 */
export async function mcpTools(
  server: McpServer,
  options: McpToolsOptions = {},
): Promise<Tool<unknown>[] & { close(): Promise<void> }> {
  const owner = 'The server of mcpTools()';
  if (isJsonObject(server) && 'url' in server)
    checkOptions(owner, server, { url: URL_RULE, headers: HEADERS }, ['url']);
  else checkOptions(owner, server, STDIO_RULES, ['command']);
  checkOptions('mcpTools()', options, RULES);
  const { prefix = '', filter = () => true, needsApproval, approvalRoles, media, ...scheduling } = options;
  const timeout = Math.min(toMilliseconds(scheduling.timeout ?? '10m'), 2 ** 31 - 1);
  const session = new McpSession(server);

  const adopt = (listed: Listed): Tool<unknown> =>
    defineTool(
      {
        ...scheduling,
        name: safeName(prefix + listed.name),
        description: listed.description?.trim() || listed.title?.trim() || `The tool "${listed.name}".`,
        input: checkerFor(listed.inputSchema),
        needsApproval:
          typeof needsApproval === 'function'
            ? (input, ctx) => needsApproval(listed, input, ctxFor(needsApproval, ctx))
            : needsApproval,
        approvalRoles,
        async execute(input, ctx) {
          const params = { name: listed.name, arguments: deepWellFormed(input) as Record<string, unknown> };
          const { CallToolResultSchema } = await schemas();
          const result = await session.use(
            (client, signal) =>
              client.request({ method: 'tools/call', params }, CallToolResultSchema, { signal, timeout }),
            ctx.signal,
          );
          const value = resultOf(listed, result, session);
          const files = media ? result.content.flatMap(mediaOf) : [];
          return files.length > 0 ? withMedia(value, files) : value;
        },
      },
      shownSchema(listed.inputSchema),
    );

  try {
    // One that runs only as a task would refuse every call.
    const callable = (await session.use(listAll)).filter(({ execution }) => execution?.taskSupport !== 'required');
    const tools = callable.filter((listed) => filter(listed)).map(adopt);
    return Object.assign(tools, { close: () => session.close() });
  } catch (error) {
    await session.close();
    throw error;
  }
}

async function listAll(client: Client): Promise<Listed[]> {
  const { ListToolsResultSchema } = await schemas();
  const byName = new Map<string, Listed>();
  let cursor: string | undefined;
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const page = await client.request({ method: 'tools/list', params: { cursor } }, ListToolsResultSchema);
    for (const listed of page.tools) byName.set(listed.name, listed);
    if (!page.nextCursor) return [...byName.values()];
    if (page.nextCursor === cursor) break;
    cursor = page.nextCursor;
  }
  throw new Error('its list of tools does not end.');
}

function resultOf(
  { name, outputSchema }: Listed,
  { content, structuredContent, isError }: CallToolResult,
  session: McpSession,
): unknown {
  const text = content.map(textOf).join('\n');
  if (isError) {
    const said = session.hideAll(text || JSON.stringify(structuredContent ?? 'It gave no reason.'));
    throw new PerdureError('TOOL_FAILED', `Tool "${name}" failed: ${said}`);
  }
  const mismatch = outputSchema && checkerFor(outputSchema).safeParse(structuredContent).error;
  if (mismatch) {
    const said = startOf(session.hideAll(z.prettifyError(mismatch)), 1000);
    throw new PerdureError('TOOL_FAILED', `Tool "${name}" ran, but its result does not fit its output schema: ${said}`);
  }
  const hide = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? session.hideSecrets(value) : value;
  return JSON.parse(JSON.stringify(structuredContent ?? text, hide));
}

function mediaOf(part: CallToolResult['content'][number]): Media[] {
  if (part.type === 'image' || part.type === 'audio') return [{ mediaType: part.mimeType, data: part.data }];
  if (part.type !== 'resource' || !('blob' in part.resource)) return [];
  // Other files may be text, in which the server's secrets would not be hidden.
  const { mimeType: mediaType = '', blob: data } = part.resource;
  return /^(image\/(?!svg)|application\/pdf)/.test(mediaType) ? [{ mediaType, data }] : [];
}

/** Media is only named. */
function textOf(part: CallToolResult['content'][number]): string {
  if (part.type === 'text') return part.text;
  if (part.type === 'resource_link') return `[link: ${part.uri}]`;
  if (part.type !== 'resource') return `[${part.type}: ${part.mimeType}]`;
  return 'text' in part.resource ? part.resource.text : `[resource: ${part.resource.uri}]`;
}
