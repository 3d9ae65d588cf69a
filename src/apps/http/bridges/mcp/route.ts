import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { suggest } from '../../../../base/errors/suggest.ts';
import { deepWellFormed, startOf, wellFormed } from '../../../../base/text.ts';
import { ifFound } from '../../../../client/internal.ts';
import { MANIFEST } from '../../../../platform/packages/own-manifest.ts';
import { missingPeer } from '../../../../platform/packages/peers.ts';
import { idFor } from '../../idempotency.ts';
import { route } from '../../route.ts';
import { named } from '../../schemas/named.ts';
import { callTool, listTools } from './call-tool.ts';
import { graphTools, RUN_TOOLS } from './graph-tools.ts';

/** An object, and so never a batch, which would count as one request however much it did. */
const messageSchema = z.looseObject({ jsonrpc: z.literal('2.0') });

const cancellationSchema = z.object({
  method: z.literal('notifications/cancelled'),
  params: z.object({ requestId: z.union([z.string(), z.number()]) }),
});

const SESSION = 'mcp-session-id';

/**
 * MCP over Streamable HTTP. Each request has a server of its own, and nothing is kept, so any process can take any. A
 * session is only a name: with a call's id it gives the id of that call's run, by which a cancellation finds it.
 */
export const MCP_ROUTE = route({
  name: 'mcp',
  method: 'POST',
  path: '/mcp',
  summary: 'The graphs as the tools of an MCP server',
  query: z.strictObject({
    // Under the minute that the MCP SDK's client gives a call.
    wait: z.coerce.number().min(0).max(3600).default(45).describe('The most seconds that a call waits for its run.'),
  }),
  headers: z.object({ [SESSION]: z.string().max(255).optional() }),
  body: messageSchema,
  events: named('JsonRpcMessage', messageSchema.clone()),
  async handle(scope, { query, headers: { [SESSION]: session }, body }) {
    const runIdOf = (requestId: string | number): string | undefined =>
      session && idFor(scope, 'run', JSON.stringify([SESSION, scope.caller.userId, session, requestId]));
    // A cancelled call's run is cancelled too: its caller will never learn the run's id, and would start another.
    const { data: cancellation } = cancellationSchema.safeParse(body);
    const unwanted = cancellation && runIdOf(cancellation.params.requestId);
    const found = unwanted ? await ifFound(scope.findRun(unwanted)) : undefined;
    if (found?.open) await found.run.cancel();

    const missing = missingPeer('@modelcontextprotocol/sdk');
    const [{ Server }, { WebStandardStreamableHTTPServerTransport: Transport }, mcp] = await Promise.all([
      import('@modelcontextprotocol/sdk/server/index.js').catch(missing),
      import('@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js').catch(missing),
      import('@modelcontextprotocol/sdk/types.js').catch(missing),
    ]);
    const server = new Server({ name: 'perdure', version: MANIFEST.version }, { capabilities: { tools: {} } });
    const graphs = scope.service.graphs.values();

    server.setRequestHandler(mcp.ListToolsRequestSchema, () => ({
      tools: deepWellFormed(listTools(graphTools(graphs))),
    }));
    server.setRequestHandler(mcp.CallToolRequestSchema, ({ params }, { requestId, sendNotification }) => {
      const { name, arguments: args = {}, _meta: { progressToken } = {} } = params;
      const tools = graphTools(graphs);
      if (!RUN_TOOLS.includes(name) && !tools.has(name)) {
        const others = suggest(startOf(name, 200), [...tools.keys(), ...RUN_TOOLS]);
        throw new mcp.McpError(mcp.ErrorCode.InvalidParams, `There is no such tool. ${others}`);
      }
      let progress = 0;
      async function notify(message: string): Promise<void> {
        if (progressToken === undefined) return;
        const params = { progressToken, progress: progress++, message: wellFormed(message) };
        // It fails only when the caller has left.
        await sendNotification({ method: 'notifications/progress', params }).catch(() => undefined);
      }
      return callTool(scope, {
        tool: tools.get(name) ?? name,
        id: runIdOf(requestId),
        args,
        wait: query.wait * 1000,
        notify,
      }).then(deepWellFormed);
    });

    const transport = new Transport({ sessionIdGenerator: undefined });
    await server.connect(transport);
    const response = await transport.handleRequest(scope.request, { parsedBody: body });
    if (body.method === 'initialize') response.headers.set(SESSION, randomUUID());
    return response;
  },
});
