export { fromLangChainMessages, toLangChainMessages } from './messages.ts';
export { langchainModel } from './model.ts';
export { langchainTool } from './tool.ts';
