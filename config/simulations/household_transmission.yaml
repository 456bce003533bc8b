# How resources/household_transmission_simulated.csv was made. No real person is in it.
seed: 1
analyses:
  household_transmission:
    model: household_transmission
    options:
      infectivity: [sex]
      susceptibility: [age]
    design:
      households: 400
      sizes: {3: 0.35, 4: 0.38, 5: 0.22, 6: 0.05}
      follow_up_days: [7, 8, 9, 10]
      covariates:
        age: {levels: {adult: 0.36, child: 0.34, older: 0.30}}
        sex: {levels: {female: 0.5, male: 0.5}}
      missing_onsets: 0.05
      missing_categories: {age: 0.03}
    truth:
      community_rate: 0.004
      household_rate: 0.09
      infectivity: {sex=male: 0.6}
      susceptibility: {age=child: 0.7, age=older: -0.5}
