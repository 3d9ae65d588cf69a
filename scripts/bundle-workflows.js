import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/**
 * In Node's sandbox each use of a global name calls out to native code, which a constant does not. `Date` and `Error`
 * are left out, because they are replaced after this line has run.
 */
const CONSTANTS =
  'const { Array, JSON, Map, Math, Number, Object, Promise, Reflect, Set, String, Symbol } = globalThis;';

/** Bundles workflows, with their modules loaded once for a worker. So none of those may keep state of its own. */
export async function bundleWorkflows({ workflowsPath, failureConverterPath }) {
  const { code } = await bundleWorkflowCode({
    workflowsPath,
    failureConverterPath,
    preloadModules: [workflowsPath, failureConverterPath].filter(Boolean),
    logger: new DefaultLogger('WARN'),
    webpackConfigHook: (config) => ({
      ...config,
      // The source map would name the folder that the package was built in.
      output: { ...config.output, devtoolModuleFilenameTemplate: 'perdure/[resource-path]' },
    }),
  });
  // The SDK wants its own note on the first line, and the source map wants no line added.
  return withoutOwnFolder(code).replace('\n', `\n${CONSTANTS}`);
}

/** The source map also holds the SDK's generated entry point, which imports by absolute paths. */
function withoutOwnFolder(code) {
  const at = code.lastIndexOf('base64,') + 'base64,'.length;
  const map = Buffer.from(code.slice(at), 'base64').toString();
  return code.slice(0, at) + Buffer.from(map.replaceAll(ROOT, 'perdure/')).toString('base64');
}
