import { type Config, isExtensionEnabled, parseBool } from '@shoal/config';

export type EvolutionOption = 'createmarkers' | 'allowunstable' | 'allowdivergence' | 'exchange';

/** Markers that exist are heeded whatever these options say. None counts without `createmarkers`. */
export function evolutionAllows(config: Config, option: EvolutionOption): boolean {
  return isOn(config, 'createmarkers') && isOn(config, option);
}

function isOn(config: Config, option: EvolutionOption): boolean {
  const own = config.get(`experimental.evolution.${option}`);
  if (own !== 'unset') return own;
  const words = config.get('experimental.evolution');
  if (words.length === 0) return isExtensionEnabled(config, 'evolve');
  return words.some((word) => word === 'all' || word === option || parseBool(word) === true);
}
