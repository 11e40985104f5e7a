"""How closely a model's realisations follow the record that it was learnt from."""
