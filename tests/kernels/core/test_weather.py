from feedercast import Forecaster
from support.running import day, series, trained


def test_a_cold_spell_dies_away_slowly_where_the_weather_forecast_ends():
    def load_with(cold_days):
        forecaster, ahead = Forecaster(trained()), series().between(day(0), day(cold_days))
        forecaster.set_weather(ahead.times, temperature=ahead.weather["temperature"] - 10)
        return forecaster.forecast().load[12:36].mean()

    usual = Forecaster(trained()).forecast().load[12:36].mean()
    assert 0.5 < (load_with(0.25) - usual) / (load_with(1) - usual) < 1
